#pragma once

#include <vector>

#include <lobatto/element/reference_cell.hpp>

namespace lobatto {

/// Points in reference coordinates, with weights that sum to the measure of the reference cell:
///
///     integral of f over the reference cell  ~  sum over q of weights[q] f(points[q]).
///
/// For a cell of a mesh, multiply each weight by |det J| at its point, with the Jacobian J from Mesh::map().
struct Quadrature {
  std::vector<Point> points;
  std::vector<double> weights;

  int size() const { return static_cast<int>(points.size()); }
};

/// The cheapest known rule with positive weights and interior points that is exact to `degree`: in total on simplices,
/// in each factor on the products, and in each collapsed coordinate on the pyramid. It lives as long as the program.
const Quadrature& quadrature(Shape shape, int degree);

namespace detail {

/// The rule of one entity of a cell, with its points in the cell's coordinates. It lives as long as the program.
const Quadrature& entity_quadrature(Shape shape, int entity, int degree);

}  // namespace detail
}  // namespace lobatto
