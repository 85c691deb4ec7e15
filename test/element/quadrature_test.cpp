#include <gtest/gtest.h>

#include <lobatto/element/symmetric_rules.hpp>
#include <support/refusal.hpp>

#include "support.hpp"

namespace lobatto::test {
namespace {

double factorial(int n) { return std::tgamma(n + 1); }

/// Of x^i y^j z^k, by the formulas for products of barycentric coordinates.
double integral(Shape shape, int i, int j, int k) {
  switch (shape) {
    case Shape::triangle:
    case Shape::prism:
      return factorial(i) * factorial(j) / factorial(i + j + 2) / (k + 1);
    case Shape::tetrahedron:
      return factorial(i) * factorial(j) * factorial(k) / factorial(i + j + k + 3);
    case Shape::pyramid:
      return factorial(i + j + 2) * factorial(k) / factorial(i + j + k + 3) / (i + 1) / (j + 1);
    default:
      return 1.0 / (i + 1) / (j + 1) / (k + 1);
  }
}

/// The largest relative error on monomials of a total degree, whose exponents go in steps.
double worst_error(Shape shape, const Quadrature& rule, int degree, int step = 1) {
  const int dimension = reference_cell(shape).dimension;
  double worst = 0;
  for (int k = 0; k <= (dimension > 2 ? degree : 0); k += step)
    for (int j = 0; j <= (dimension > 1 ? degree - k : 0); j += step) {
      const int i = degree - j - k;
      double sum = 0;
      for (int q = 0; q < rule.size(); ++q) {
        const Point& x = rule.points[q];
        sum += rule.weights[q] * std::pow(x[0], i) * std::pow(x[1], j) * std::pow(x[2], k);
      }
      worst = std::max(worst, std::abs(sum / integral(shape, i, j, k) - 1));
    }
  return worst;
}

TEST(Quadrature, IsExactWithPositiveWeightsAndInnerPoints) {
  for (const Shape shape : all_shapes)
    for (int degree = 0; degree <= 71; degree += degree < 21 ? 1 : 25) {
      SCOPED_TRACE(std::string(to_string(shape)) + ", degree " + std::to_string(degree));
      const Quadrature& rule = quadrature(shape, degree);
      EXPECT_GT(std::ranges::min(rule.weights), 0);
      EXPECT_TRUE(
          std::ranges::all_of(rule.points, [&](const Point& x) { return reference_cell(shape).excess(x) < 0; }));
      EXPECT_LT(worst_error(shape, rule, 0), 1e-13);
      EXPECT_LT(worst_error(shape, rule, degree, rule.size() < 500 ? 1 : degree / 3), 1e-12);
    }
}

TEST(Quadrature, IsAsCheapAsTheClassicalRulesWithPositiveWeights) {
  for (const auto& [degree, points] : {std::pair{1, 1}, {2, 3}, {3, 4}, {4, 6}, {5, 7}, {6, 12}})
    EXPECT_EQ(quadrature(Shape::triangle, degree).size(), points);
  EXPECT_EQ(quadrature(Shape::tetrahedron, 2).size(), 4);
}

TEST(Quadrature, NamedRulesHaveTheirDegrees) {
  for (const auto& [shape, points, degree] : {std::tuple{Shape::triangle, 3, 2},
                                              {Shape::triangle, 4, 3},
                                              {Shape::triangle, 6, 3},
                                              {Shape::triangle, 7, 4},
                                              {Shape::triangle, 9, 5},
                                              {Shape::triangle, 13, 7},
                                              {Shape::tetrahedron, 5, 3},
                                              {Shape::hexahedron, 6, 3},
                                              {Shape::hexahedron, 14, 5}}) {
    const std::string name = std::string(to_string(shape)) + "-" + std::to_string(points);
    const Quadrature rule = named_quadrature(name);
    EXPECT_EQ(rule.size(), points);
    for (int lower = 0; lower <= degree; ++lower) EXPECT_LT(worst_error(shape, rule, lower), 1e-13) << name;
    EXPECT_GT(worst_error(shape, rule, degree + 1), 1e-5) << name;
  }
  EXPECT_TRUE(is_refused([] { named_quadrature("triangle-5"); }, "triangle-13"));
}

}  // namespace
}  // namespace lobatto::test
