#pragma once

#include <numbers>

#include <lobatto/algebra/solve.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/physics/elasticity.hpp>
#include <lobatto/physics/scalar.hpp>

#include "mesh/samples.hpp"

namespace lobatto::testing {

using Model = Elasticity::Model;
using std::numbers::pi;

inline Formula formula(std::string_view text) { return Formula::parse(text); }

/// Young's modulus 1 and Poisson's ratio 0.3.
inline Elasticity unit_body(Model model) { return {model, {.young = 1.0, .poisson = 0.3}}; }

inline Elasticity::Boundary clamped(const Selection& facets, int dimension) {
  Elasticity::Boundary boundary{facets};
  for (int i = 0; i < dimension; ++i) boundary.value[i] = 0.0;
  return boundary;
}

inline Elasticity::Boundary sliding(const Selection& facets, int axis) {
  Elasticity::Boundary boundary{facets};
  boundary.value[axis] = 0.0;
  return boundary;
}

/// The boundary facets on which a formula holds, as a group.
inline Mesh with_facets(const Mesh& mesh, const std::string& name, std::string_view where) {
  return mesh.with_group(name, Mesh::Among::boundary_facets,
                         [holds = formula(where)](const Point& x) { return holds(x) != 0; });
}

inline Mesh with_cells(const Mesh& mesh, const std::string& name, std::string_view where) {
  return mesh.with_group(name, Mesh::Among::cells, [holds = formula(where)](const Point& x) { return holds(x) != 0; });
}

/// (-1, 1)^2 without its fourth quadrant, as six triangles round the corner.
inline Mesh l_shape() {
  return Mesh(data_of(2, {{0, 0}, {1, 0}, {1, 1}, {0, 1}, {-1, 1}, {-1, 0}, {-1, -1}, {0, -1}},
                      {{0, 1, 2}, {0, 2, 3}, {0, 3, 4}, {0, 4, 5}, {0, 5, 6}, {0, 6, 7}}));
}

/// Elements that hold r^exponent at these points.
inline SpaceOptions singular_at(const std::vector<Point>& points, double exponent) {
  SpaceOptions options{Family::szabo_babuska, Polynomials::tensor, Singular::semi_radial};
  for (const Point& x : points) options.singularities.push_back({x, exponent});
  return options;
}

/// The central difference of an output along a field, less its derivative along it.
inline double derivative_defect(const Functional& output, const Problem& problem, const Field& u) {
  Field step(u.space(), u.components()), ahead = u, behind = u;
  for (std::size_t i = 0; i < step.coefficients().size(); ++i) step.coefficients()[i] = std::sin(1.0 + i);
  step.update_ghosts();
  for (std::size_t i = 0; i < step.coefficients().size(); ++i) {
    ahead.coefficients()[i] += 1e-5 * step.coefficients()[i];
    behind.coefficients()[i] -= 1e-5 * step.coefficients()[i];
  }
  std::vector<double> slopes(step.coefficients().size());
  output.derivative(problem, u)(u.space(), slopes);
  const double derivative = detail::sum(u.mesh().comm(), detail::dot_product(slopes, step.coefficients()));
  return std::abs((output(problem, ahead) - output(problem, behind)) / 2e-5 / derivative - 1);
}

}  // namespace lobatto::testing
