#include <gtest/gtest.h>

#include <lobatto/core/blas.hpp>
#include <lobatto/element/orthonormal.hpp>
#include <support/refusal.hpp>

#include "support.hpp"

namespace lobatto::test {
namespace {

int function_count(Shape shape, int degree, Polynomials polynomials = Polynomials::trunk) {
  return tabulate(uniform_element(shape, degree, Family::szabo_babuska, polynomials), {}).table.columns();
}

TEST(Hierarchical, HasTheKnownNumbersOfModes) {
  const std::array square{4, 8, 12, 17, 23, 30, 38, 47}, triangle{3, 6, 10, 15, 21, 28, 36, 45};
  const std::array cube{8, 20, 32, 50, 74, 105, 144, 192};
  for (int p = 1; p <= 8; ++p) {
    EXPECT_EQ(function_count(Shape::quadrilateral, p), square[p - 1]);
    EXPECT_EQ(function_count(Shape::triangle, p), triangle[p - 1]);
    EXPECT_EQ(function_count(Shape::hexahedron, p), cube[p - 1]);
    EXPECT_EQ(function_count(Shape::tetrahedron, p), (p + 1) * (p + 2) * (p + 3) / 6);
    EXPECT_EQ(function_count(Shape::prism, p, Polynomials::tensor), (p + 1) * (p + 1) * (p + 2) / 2);
    EXPECT_EQ(function_count(Shape::pyramid, p, Polynomials::tensor), (p + 1) * (p + 2) * (2 * p + 3) / 6);
  }
}

TEST(Hierarchical, EdgeFunctionsAreSzaboAndBabuskas) {
  const double a = 0.2, b = 0.5, xi = b - a;
  const Tabulation t = tabulate(uniform_element(Shape::triangle, 5), std::array{Point{b, 1 - a - b, 0}});
  EXPECT_NEAR(t.value(0, 3), -std::sqrt(6) * a * b, 1e-15);
  EXPECT_NEAR(t.value(0, 4), -std::sqrt(10) * xi * a * b, 1e-15);
  EXPECT_NEAR(t.value(0, 5), -std::sqrt(7.0 / 8) * (5 * xi * xi - 1) * a * b, 1e-15);
  EXPECT_NEAR(t.value(0, 6), -std::sqrt(9.0 / 8) * (7 * xi * xi - 3) * xi * a * b, 1e-15);
}

TEST(Hierarchical, EdgeFunctionsHaveOrthogonalDerivativesUpToTheHighestDegree) {
  const Quadrature& rule = quadrature(Shape::line, 2 * highest_element_degree);
  const Tabulation t = tabulate(uniform_element(Shape::line, highest_element_degree), rule.points);
  for (int i = 2; i <= highest_element_degree; ++i)
    for (int j = 0; j <= i; ++j) {
      double sum = 0;
      for (int q = 0; q < t.points; ++q) sum += rule.weights[q] * t.derivative(0, q, i) * t.derivative(0, q, j);
      ASSERT_NEAR(sum, i == j ? 2 : 0, 1e-13);
    }
}

/// Of the diagonally scaled stiffness matrix of a regular tetrahedron, the constant aside.
double condition_number(Family family, int degree) {
  const Matrix3 to_space = inverse(Matrix3{Point{0, 1, 1}, Point{1, 0, 1}, Point{1, 1, 0}});
  const Quadrature& rule = quadrature(Shape::tetrahedron, 2 * degree);
  const Tabulation t = tabulate(uniform_element(Shape::tetrahedron, degree, family), rule.points);
  Dense gradients(3 * t.points, t.table.columns()), stiffness(t.table.columns(), t.table.columns());
  for (int i = 0; i < t.table.columns(); ++i) {
    for (int q = 0; q < t.points; ++q) {
      const Point gradient = to_space * Point{t.derivative(0, q, i), t.derivative(1, q, i), t.derivative(2, q, i)};
      for (int axis = 0; axis < 3; ++axis) gradients(3 * q + axis, i) = std::sqrt(rule.weights[q]) * gradient[axis];
    }
    const double length = std::sqrt(detail::dot_product(gradients.column(i), gradients.column(i)));
    for (double& entry : gradients.column(i)) entry /= length;
  }
  detail::multiply(1, gradients, detail::Op::transposed, gradients, detail::Op::plain, 0, stiffness);
  const std::vector<double> eigenvalues = detail::symmetric_eigen(stiffness);
  return eigenvalues.back() / eigenvalues[1];
}

TEST(Hierarchical, TheOrthogonalFamilyStaysWellConditioned) {
  // The reference values have two digits.
  EXPECT_NEAR(condition_number(Family::szabo_babuska, 4) / 2.5e2, 1, 0.03);
  EXPECT_NEAR(condition_number(Family::szabo_babuska, 8) / 3.6e6, 1, 0.03);
  EXPECT_NEAR(condition_number(Family::orthogonal, 4) / 2.2e2, 1, 0.03);
  EXPECT_NEAR(condition_number(Family::orthogonal, 8) / 1.8e3, 1, 0.03);
  EXPECT_NEAR(condition_number(Family::orthogonal, 12) / 6.6e3, 1, 0.03);
}

TEST(Hierarchical, TheLinearTriangleHasBathesGradients) {
  const Tabulation t = tabulate(uniform_element(Shape::triangle, 1), std::array{Point{0.3, 0.1, 0}});
  const Matrix3 to_space = inverse(Matrix3{Point{4, 0, 0}, Point{1, 3, 0}, identity[2]});  // His example 5.18.
  const std::array expected{Point{-3, -3, 0}, Point{3, -1, 0}, Point{0, 4, 0}};
  for (int i = 0; i < 3; ++i)
    EXPECT_LT(norm(to_space * Point{t.derivative(0, 0, i), t.derivative(1, 0, i), 0} - expected[i] / 12), 1e-15);
}

TEST(Hierarchical, CollapsedSquaresAndCubesAreTheLinearSimplices) {
  // Bathe's examples 5.15 and 5.16: each vertex of the simplex takes the functions of the corners that go to it.
  for (const auto& [shape, simplex, images] :
       {std::tuple{Shape::quadrilateral, Shape::triangle, std::vector{0, 1, 2, 2}},
        {Shape::hexahedron, Shape::tetrahedron, std::vector{0, 1, 2, 2, 3, 3, 3, 3}}}) {
    const Tabulation t = tabulate(uniform_element(shape, 1), std::array{Point{0.3, 0.6, 0.2}});
    std::vector<double> sums(reference_cell(simplex).vertex_count(), 0.0);
    Point x;
    for (int v = 0; v < std::ssize(images); ++v) {
      sums[images[v]] += t.value(0, v);
      x += t.value(0, v) * reference_cell(simplex).vertices[images[v]];
    }
    expect_values(uniform_element(simplex, 1), x, sums);
  }
}

TEST(Hierarchical, RefusesADegreeOutOfRange) {
  EXPECT_TRUE(is_refused([] { uniform_element(Shape::triangle, 25); }, "expected 1 to 24"));
  EXPECT_TRUE(is_refused([] { tabulate(Element{}, {}); }, "the degree 0"));
}

TEST(Orthonormal, PolynomialsAreOrthonormalInTheMean) {
  for (const Shape shape : {Shape::line, Shape::triangle, Shape::tetrahedron}) {
    const ReferenceCell& cell = reference_cell(shape);
    const Quadrature& rule = quadrature(shape, 12);
    const Dense& values = detail::orthonormal_values(shape, cell.interior(), 6, 12);
    for (int i = 0; i < values.columns(); ++i)
      for (int j = 0; j <= i; ++j) {
        double sum = 0;
        for (int q = 0; q < rule.size(); ++q) sum += rule.weights[q] * values(q, i) * values(q, j);
        ASSERT_NEAR(sum / cell.measure, i == j ? 1 : 0, 1e-12);
      }
  }
}

}  // namespace
}  // namespace lobatto::test
