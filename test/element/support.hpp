#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <random>
#include <string>
#include <vector>

#include <lobatto/core/blas.hpp>
#include <lobatto/element/element.hpp>

namespace lobatto::test {

inline constexpr std::array all_shapes{Shape::line,       Shape::triangle, Shape::quadrilateral, Shape::tetrahedron,
                                       Shape::hexahedron, Shape::prism,    Shape::pyramid};

inline std::string describe(const Element& element) {
  return std::string(to_string(element.shape)) + ", family " + std::to_string(static_cast<int>(element.family)) +
         ", polynomials " + std::to_string(static_cast<int>(element.polynomials)) + ", singular " +
         std::to_string(static_cast<int>(element.singular)) + ", degree " +
         std::to_string(element.degrees[reference_cell(element.shape).interior()]);
}

/// Points inside an entity of a cell, clear of its boundary.
inline std::vector<Point> random_points(Shape shape, int entity, int count, std::mt19937& random) {
  const ReferenceCell& cell = reference_cell(shape);
  std::uniform_real_distribution<double> uniform(0.2, 1);
  std::vector<Point> points(count);
  for (Point& x : points) {
    double sum = 0;
    for (const int v : cell.entities[entity].vertices) {
      const double weight = std::pow(uniform(random), 2);
      x += weight * cell.vertices[v];
      sum += weight;
    }
    x = x / sum;
  }
  return points;
}

/// Orders the vertices at random, and draws the degrees from `lowest` up to the cell's with edge <= face <= cell.
inline Element shuffled(Element element, int lowest, std::mt19937& random) {
  const ReferenceCell& cell = reference_cell(element.shape);
  std::shuffle(element.order.begin(), element.order.begin() + cell.vertex_count(), random);
  for (int e = cell.vertex_count(); e < cell.interior(); ++e) {
    element.degrees[e] = std::uniform_int_distribution<int>(lowest, element.degrees[e])(random);
    for (const int part : cell.entities[e].closure)
      element.degrees[e] = std::max(element.degrees[e], element.degrees[part]);
  }
  return element;
}

/// Expects that an element's functions have these values at a point, in this order.
inline void expect_values(const Element& element, const Point& x, const std::vector<double>& expected) {
  const Tabulation t = tabulate(element, std::array{x});
  ASSERT_EQ(t.table.columns(), std::ssize(expected));
  for (int i = 0; i < t.table.columns(); ++i) EXPECT_NEAR(t.value(0, i), expected[i], 1e-13) << "function " << i;
}

inline const Quadrature& rule_of(const Element& element, int entity, int degree) {
  detail::ElementBasis chosen;
  detail::select_basis(element, chosen);
  return chosen.basis->rule(entity, degree);
}

/// The length of the error at the points of the least-squares fit of a function by the tabulated ones.
template <class Function>
double misfit(const Tabulation& functions, const std::vector<Point>& points, Function function) {
  std::vector<std::vector<double>> orthonormal;
  const auto orthogonalise = [&](std::vector<double>& v) {
    for (int pass = 0; pass < 2; ++pass)
      for (const auto& q : orthonormal) {
        const double along = detail::dot_product(q, v);
        for (std::size_t i = 0; i < v.size(); ++i) v[i] -= along * q[i];
      }
  };
  for (int i = 0; i < functions.table.columns(); ++i) {
    const auto values = functions.table.column(i).first(points.size());
    std::vector<double> v(values.begin(), values.end());
    orthogonalise(v);
    const double length = std::sqrt(detail::dot_product(v, v));
    for (double& entry : v) entry /= length;
    orthonormal.push_back(v);
  }
  std::vector<double> rest(points.size());
  std::ranges::transform(points, rest.begin(), function);
  orthogonalise(rest);
  return std::sqrt(detail::dot_product(rest, rest));
}

}  // namespace lobatto::test
