#pragma once

#include <lobatto/core/dense.hpp>
#include <lobatto/mesh/geometry/vertex_map.hpp>

namespace lobatto::detail {

inline constexpr int highest_geometry_order = 10;

// The maps of order k on a shape are spanned by the products P_i(2x - 1) P_j(2y - 1) P_l(2z - 1) of Legendre
// polynomials that lie in its Lagrange space, with i running fastest. On the pyramid x and y are divided by 1 - z, and
// the product is multiplied by (1 - z)^max(i, j).

/// Column 4 q holds these functions at point q, and the next three their derivatives.
void tabulate_geometry(Shape shape, int order, std::span<const Point> points, Dense& table);

/// Turns values at the nodes of lattice() into the coefficients of their interpolant. Given at the nodes of the
/// serendipity element alone, and zero at the vertices, they are blended inwards from the edges.
std::vector<Point> interpolate_geometry(Shape shape, int order, std::vector<Point> values);

}  // namespace lobatto::detail
