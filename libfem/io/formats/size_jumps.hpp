#pragma once

#include <map>
#include <vector>

#include <lobatto/mesh/mesh_data.hpp>

namespace lobatto::detail {

/// The numbers of some points of a CAD model, by the radius of curvature of an edge that ends in them.
using PointsByRadius = std::map<double, std::vector<int>>;

/// The points at which a tightly curved edge meets a much longer side of a cell, as where a plane of symmetry cuts a
/// small hole. `mesh` is a CAD model as parse_gmsh() gives it, with `per_circle` cells to a full turn. The radii
/// are rounded, so that there are few.
PointsByRadius size_jumps(const MeshData& mesh, int per_circle);

}  // namespace lobatto::detail
