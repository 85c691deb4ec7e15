#pragma once

#include <lobatto/element/element.hpp>

/// Dubiner's polynomials on the line, triangle and tetrahedron. They are sorted by degree, and orthonormal in the mean
/// over the cell, so the first is 1.
namespace lobatto::detail {

inline constexpr int highest_orthonormal_degree = 31;

/// The number of polynomials up to a degree in so many variables.
int polynomial_count(int dimension, int degree);

/// With their derivatives.
Tabulation tabulate_orthonormal(int dimension, int degree, std::span<const Point> points);

/// The values at entity_quadrature(shape, entity, rule_degree) of the entity's own polynomials, with its vertices taken
/// in ascending order. They live as long as the program.
const Dense& orthonormal_values(Shape shape, int entity, int degree, int rule_degree);

/// The barycentric coordinate of a vertex of the reference simplex, and its gradient.
inline double barycentric(int vertex, const Point& x) { return vertex == 0 ? 1 - x[0] - x[1] - x[2] : x[vertex - 1]; }
inline Point barycentric_gradient(int dimension, int vertex) {
  return vertex == 0 ? Point{-1, dimension > 1 ? -1.0 : 0, dimension > 2 ? -1.0 : 0} : identity[vertex - 1];
}

}  // namespace lobatto::detail
