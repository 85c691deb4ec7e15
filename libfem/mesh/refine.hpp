#pragma once

#include <functional>
#include <vector>

#include <lobatto/mesh/mesh.hpp>

// Refined meshes are conforming, inherit groups and geometry, and are the same on any number of ranks. A cell's parts
// stay on its rank. All calls are collective.

namespace lobatto {

/// The mesh with every cell subdivided `times` times. Throws an InputError if that could not fit in memory.
Mesh refine(const Mesh& mesh, int times = 1);

/// The mesh with the owned cells for which `marked` holds cut to half their size, and as many others cut as conformity
/// needs. A marked transition cell gives way to the subdivision of its parent.
Mesh refine(const Mesh& mesh, const std::function<bool(Index cell)>& marked);

/// The 2D mesh with every quadrilateral that has a vertex at one of the points cut in two triangles through that
/// vertex, as singular elements need. Points that are no vertex are ignored.
Mesh triangulate_around(const Mesh& mesh, const std::vector<Point>& points);

}  // namespace lobatto
