#include <gtest/gtest.h>

#include <lobatto/core/error.hpp>
#include <lobatto/element/design.hpp>
#include <lobatto/element/nodal.hpp>
#include <lobatto/element/polygon.hpp>

#include "support.hpp"

namespace lobatto::test {
namespace {

Element with_side_nodes(std::vector<std::array<double, 2>> corners, std::vector<SideNode> side_nodes) {
  Element element = uniform_element(corners.size() == 3 ? Shape::triangle : Shape::quadrilateral, 1);
  element.corners = std::move(corners);
  element.side_nodes = std::move(side_nodes);
  return element;
}

TEST(SideNode, DasguptasTriangleHasHisValues) {
  const Element element = with_side_nodes({{-1, 0}, {2, 0}, {1.5, 1.8}}, {{0, 1.0 / 3}});
  const auto reference = [](double x, double y) { return Point{(x + 1 - 2.5 * y / 1.8) / 3, y / 1.8, 0}; };
  expect_values(element, reference(0.5, 0.5), {1225.0 / 5832, 1711.0 / 11664, 5.0 / 18, 1421.0 / 3888});
  expect_values(element, reference(-0.25, 0.25), {2041.0 / 4374, 145.0 / 34992, 5.0 / 36, 4553.0 / 11664});
}

TEST(SideNode, HughessQuadrilateralHasAHatOnItsFifthNode) {
  const double x = 0.3, y = 0.4, hat = 2 * x * (1 - y);
  expect_values(with_side_nodes({{0, 0}, {1, 0}, {1, 1}, {0, 1}}, {{0, 0.5}}), {x, y, 0},
                {(1 - x) * (1 - y) - hat / 2, x * (1 - y) - hat / 2, x * y, (1 - x) * y, hat});
}

/// The patch test holds if the functions reproduce the linear ones and the rule keeps the divergence theorem.
void expect_patch_test(const std::vector<Point>& nodes, const std::vector<int>& round, const Quadrature& rule,
                       const std::vector<Point>& positions, const Tabulation& t) {
  const int n = static_cast<int>(nodes.size());
  for (int q = 0; q < t.points; ++q) {
    Point x;
    for (int i = 0; i < n; ++i) x += t.value(q, i) * (nodes[i] + identity[2]);
    ASSERT_LT(norm(x - positions[q] - identity[2]), 1e-13);
  }
  for (int k = 0; k < n; ++k) {
    const Point flux = cross(nodes[round[(k + 1) % n]] - nodes[round[(k + n - 1) % n]], identity[2]) / 2;
    for (int axis = 0; axis < 2; ++axis) {
      double integral = 0;
      for (int q = 0; q < t.points; ++q) integral += rule.weights[q] * t.derivative(axis, q, round[k]);
      EXPECT_NEAR(integral, flux[axis], 1e-12);
    }
  }
}

TEST(SideNode, CellsPassThePatchTestAndAreLinearBetweenNodes) {
  const std::vector<SideNode> side_nodes{{0, 0.7}, {2, 0.05}, {0, 0.2}};
  const Element triangle = with_side_nodes({{0, 0}, {1, 0}, {1.6, 0.7}}, side_nodes);
  const Element hughes = with_side_nodes({{0, 0}, {1, 0.1}, {1.3, 0.9}, {-0.2, 0.6}}, side_nodes);
  Element dasgupta = hughes;
  dasgupta.design = std::make_shared<Design>(Design{.wachspress = true});
  for (const Element& element : {triangle, hughes, dasgupta}) {
    const ReferenceCell& cell = reference_cell(element.shape);
    const int n = cell.vertex_count();
    const auto map = [&](const Point& reference, int block) {
      const Tabulation linear = tabulate(uniform_element(element.shape, 1), std::array{reference});
      Point x;
      for (int v = 0; v < n; ++v) x += linear.table(block, v) * Point{element.corners[v][0], element.corners[v][1], 0};
      return x;
    };
    Quadrature rule = rule_of(element, cell.interior(), 2);
    Tabulation t = tabulate(element, rule.points);
    std::vector<Point> positions, places;
    for (int q = 0; q < t.points; ++q) {
      const Matrix3 tangents{map(rule.points[q], 1), map(rule.points[q], 2), identity[2]};
      positions.push_back(map(rule.points[q], 0));
      rule.weights[q] *= determinant(tangents);
      for (int i = 0; i < n + 3; ++i) {
        const Point gradient = inverse(tangents) * Point{t.derivative(0, q, i), t.derivative(1, q, i), 0};
        for (int axis = 0; axis < 2; ++axis) t.table((axis + 1) * t.points + q, i) = gradient[axis];
      }
    }
    for (const Point& node : nodes(element)) places.push_back(map(node, 0));
    expect_patch_test(places, n == 3 ? std::vector{0, 5, 3, 1, 2, 4} : std::vector{0, 6, 4, 1, 2, 5, 3}, rule,
                      positions, t);

    std::vector<double> on_edge(n + 3, 0.0);
    on_edge[n] = 0.2;
    on_edge[n + 2] = 0.8;
    expect_values(element, {0.3, 0, 0}, on_edge);
  }
}

TEST(SideNode, AHeptagonPassesThePatchTest) {
  std::vector<Point> points;
  for (const double angle : {0.0, 0.8, 1.9, 2.6, 3.7, 4.4, 5.5})
    points.push_back({2 * std::cos(angle), std::sin(angle), 0});
  const Polygon polygon(points, {{2, 0.4}});
  points.push_back(0.6 * points[2] + 0.4 * points[3]);
  const Quadrature rule = polygon.rule(2);
  expect_patch_test(points, {0, 1, 2, 7, 3, 4, 5, 6}, rule, rule.points, polygon.tabulate(rule.points));
}

TEST(SideNode, RefusesWhatItCannotBe) {
  const std::array x{Point{0.2, 0.2, 0}};
  EXPECT_THROW(Polygon({{0, 0, 0}, {1, 0, 0}, {0.2, 0.2, 0}, {0, 1, 0}}), InputError);
  EXPECT_THROW(tabulate(with_side_nodes({{0, 0}, {1, 0}, {0, 1}}, {{0, 1.0}}), x), InputError);
  EXPECT_THROW(tabulate(with_side_nodes({{0, 0}, {1, 0}, {0, 1}}, {{0, 0.5}, {0, 0.5}}), x), InputError);
  Element quadratic = with_side_nodes({{0, 0}, {1, 0}, {0, 1}}, {{0, 0.5}});
  quadratic.degrees[6] = 2;
  EXPECT_THROW(tabulate(quadratic, x), InputError);
}

}  // namespace
}  // namespace lobatto::test
