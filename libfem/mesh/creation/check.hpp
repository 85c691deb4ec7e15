#pragma once

#include <lobatto/mesh/mesh.hpp>

namespace lobatto::detail {

/// The extremes of the Jacobian's determinant over a cell, with the sign that makes the greater magnitude positive.
struct JacobianRange {
  double least = 0;
  double greatest = 0;
  int sign = 1;
  Point worst;  ///< The position in space of the least.
};

JacobianRange jacobian_range(const Mesh& mesh, Index cell);

/// Throws an InputError that names a cell which is flat or tangled, or lies over its neighbour. Collective.
void check_geometry(const Mesh& mesh);

/// A mesh as the user gave it, with its side nodes, once it is known to be sound. Throws an InputError otherwise.
/// Collective.
Mesh checked(const Mesh& mesh);

}  // namespace lobatto::detail
