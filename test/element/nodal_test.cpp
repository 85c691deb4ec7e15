#include <gtest/gtest.h>

#include <lobatto/core/blas.hpp>
#include <lobatto/element/design.hpp>
#include <lobatto/element/nodal.hpp>
#include <support/refusal.hpp>

#include "support.hpp"

namespace lobatto::test {
namespace {

// Area coordinates of a point, in Okabe's numbering.
constexpr double w1 = 0.2, w2 = 0.5, w3 = 0.3;
constexpr Point x{w2, w3, 0};

Element with_degrees(Element element, const std::vector<int>& above_vertices) {
  std::ranges::copy(above_vertices, element.degrees.begin() + reference_cell(element.shape).vertex_count());
  return element;
}

Element triangle(const std::vector<int>& degrees, std::vector<Design::Nodes> placed = {}) {
  Element element = with_degrees(uniform_element(Shape::triangle, 1, Family::lagrange_equispaced), degrees);
  element.design = std::make_shared<Design>(Design{std::move(placed)});
  return element;
}

TEST(Nodal, OkabesTenAndNineNodeTriangles) {
  const auto vertex = [](double w) { return w * (3 * w - 1) * (3 * w - 2) / 2; };
  const auto ten = [](double a, double b) { return 9 * a * b * (3 * a - 1) / 2; };
  const auto nine = [](double a, double b) { return 9 * a * b * (3 * a - 3 * b + 1) / 4; };
  const double bubble = w1 * w2 * w3;
  expect_values(triangle({3, 3, 3, 3}), x,
                {vertex(w1), vertex(w2), vertex(w3), ten(w1, w2), ten(w2, w1), ten(w2, w3), ten(w3, w2), ten(w1, w3),
                 ten(w3, w1), 27 * bubble});
  expect_values(uniform_element(Shape::triangle, 3, Family::lagrange_equispaced, Polynomials::mid_edge), x,
                {vertex(w1) - 4.5 * bubble, vertex(w2) - 4.5 * bubble, vertex(w3) - 4.5 * bubble, nine(w1, w2),
                 nine(w2, w1), nine(w2, w3), nine(w3, w2), nine(w1, w3), nine(w3, w1)});
}

TEST(Nodal, OkabesVariableNativeAndTransitiveTriangles) {
  // His equation (41) without node 5, with each side node at 0.4 of the way from the lower vertex.
  const double n6 = w1 * w2 / 0.24, n4 = w2 * w3 / 0.24;
  expect_values(triangle({2, 2, 1, 2}, {{Shape::line, 2, {{0.4, 0, 0}}}}), x,
                {w1 - 0.6 * n6, w2 - 0.4 * n6 - 0.6 * n4, w3 - 0.4 * n4, n6, n4});
  // (50)
  expect_values(triangle({1, 2, 1, 3}, {{Shape::line, 2, {{0.75, 0, 0}}}}), x,
                {w1 * (1 - 9 * w2 * w3), w2 * (3 - 4 * w3 - 15 * w3 * w1) / 3, w3 * (1 - 4 * w2 + 3 * w1 * w2),
                 16 * w2 * w3 * (1 - 3 * w1) / 3, 27 * w1 * w2 * w3});
  // (54)
  expect_values(triangle({1, 2, 1, 2}), x, {w1, w2 * (1 - 2 * w3), w3 * (1 - 2 * w2), 4 * w2 * w3});
}

TEST(Nodal, HughessQuadrilateralsOfFourToNineNodes) {
  const double r = 0.3, s = -0.6;
  for (int present = 0; present < 32; ++present) {
    const auto has = [&](int k) { return (present >> k) & 1; };
    const double centre = has(4) * (1 - r * r) * (1 - s * s);
    std::array side{(1 - r * r) * (1 - s), (1 - s * s) * (1 + r), (1 - r * r) * (1 + s), (1 - s * s) * (1 - r)};
    for (int k = 0; k < 4; ++k) side[k] = has(k) * (side[k] - centre) / 2;
    std::vector expected{(1 - r) * (1 - s), (1 + r) * (1 - s), (1 + r) * (1 + s), (1 - r) * (1 + s)};
    for (int k = 0; k < 4; ++k) expected[k] = (expected[k] - centre) / 4 - (side[k] + side[(k + 3) % 4]) / 2;
    for (int k = 0; k < 5; ++k)
      if (has(k) == 1) expected.push_back(k < 4 ? side[k] : centre);
    const Element element =
        with_degrees(uniform_element(Shape::quadrilateral, 1, Family::lagrange, Polynomials::tensor),
                     {1 + has(0), 1 + has(1), 1 + has(2), 1 + has(3), 1 + has(4)});
    expect_values(element, {(1 + r) / 2, (1 + s) / 2, 0}, expected);
  }
}

TEST(Nodal, BricksOfEightToTwentySevenNodesAreNodalAndHoldTheLinearFunctions) {
  std::mt19937 random(3);
  for (int count = 8; count <= 27; ++count) {
    std::vector<int> degrees(19, 1);
    std::fill_n(degrees.begin(), count - 8, 2);
    std::ranges::shuffle(degrees, random);
    const Element brick =
        with_degrees(uniform_element(Shape::hexahedron, 1, Family::lagrange, Polynomials::tensor), degrees);
    std::vector<Point> points = nodes(brick);
    ASSERT_EQ(std::ssize(points), count);
    points.push_back({0.3, 0.8, 0.1});
    const Tabulation t = tabulate(brick, points);
    Point sum;
    for (int i = 0; i < count; ++i) {
      for (int a = 0; a < count; ++a) ASSERT_NEAR(t.value(a, i), i == a ? 1 : 0, 1e-14);
      sum += t.value(count, i) * points[i];
    }
    EXPECT_LT(norm(sum - points.back()), 1e-14);
  }
}

TEST(Nodal, AUniformLoadPullsTheCornersOfAnEightNodeSquareBackwards) {
  const Quadrature& rule = quadrature(Shape::quadrilateral, 2);
  const Tabulation t = tabulate(uniform_element(Shape::quadrilateral, 2, Family::lagrange), rule.points);
  for (int i = 0; i < 8; ++i)
    EXPECT_NEAR(detail::dot_product(rule.weights, t.table.column(i).first(t.points)), i < 4 ? -1.0 / 12 : 1.0 / 3,
                1e-15);
}

double lebesgue_constant(const Element& element) {
  const Tabulation t = tabulate(element, quadrature(element.shape, 61).points);
  double largest = 0;
  for (int q = 0; q < t.points; ++q) {
    double sum = 0;
    for (int i = 0; i < t.table.columns(); ++i) sum += std::abs(t.value(q, i));
    largest = std::max(largest, sum);
  }
  return largest;
}

TEST(Nodal, TheDefaultNodesStayWellConditioned) {
  EXPECT_LT(lebesgue_constant(uniform_element(Shape::triangle, 12, Family::lagrange)), 10);
  EXPECT_GT(lebesgue_constant(uniform_element(Shape::triangle, 12, Family::lagrange_equispaced)), 200);
  EXPECT_LT(lebesgue_constant(uniform_element(Shape::quadrilateral, 12, Family::lagrange)), 100);
}

TEST(Nodal, HughessAlgorithmTakesAnyFunctions) {
  const double a = 0.4, r = 0.7;  // His equations (3.II.7-9), from 1, r and r^a.
  Dense values(3, 3);
  for (int node = 0; node < 3; ++node)
    for (int i = 0; i < 3; ++i) values(node, i) = std::pow(node / 2.0, std::array{0.0, 1.0, a}[i]);
  const Dense coefficients = ranking_transformation(values);
  const double n3 = (std::pow(r, a) - 2 * std::pow(0.5, a) * r) / (1 - 2 * std::pow(0.5, a));
  const std::array expected{1 - 2 * r + n3, 2 * r - 2 * n3, n3}, functions{1.0, r, std::pow(r, a)};
  for (int node = 0; node < 3; ++node)
    EXPECT_NEAR(detail::dot_product(coefficients.column(node), functions), expected[node], 1e-14);
}

TEST(Nodal, RefusesNodesThatDetermineNothing) {
  const auto refused = [](std::vector<Point> points, const std::string& words) {
    return is_refused([&] { tabulate(triangle({4, 4, 4, 4}, {{Shape::triangle, 4, points}}), {}); }, words);
  };
  EXPECT_TRUE(refused({{0.2, 0.2, 0}}, "expected 3"));
  EXPECT_TRUE(refused({{0.2, 0.2, 0}, {0.3, 0.3, 0}, {0.4, 0.4, 0}}, "do not determine"));
  EXPECT_TRUE(refused({{0.2, 0.2, 0}, {0.3, 0.2, 0}, {0.9, 0.4, 0}}, "strictly inside"));
}

}  // namespace
}  // namespace lobatto::test
