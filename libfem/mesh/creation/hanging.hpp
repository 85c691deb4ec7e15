#pragma once

#include <lobatto/mesh/mesh.hpp>

namespace lobatto::detail {

/// The mesh in which a quadrilateral with three vertices in line is a triangle with a side node, or two triangles if no
/// other cell has a corner there. Collective.
Mesh without_flat_corners(const Mesh& mesh);

/// In 2D, the mesh in which the vertices inside a side whose ends are shared are its side nodes. In 3D, the mesh in
/// which transition cells join the faces that do not match. Collective.
Mesh with_hanging_vertices(const Mesh& mesh);

}  // namespace lobatto::detail
