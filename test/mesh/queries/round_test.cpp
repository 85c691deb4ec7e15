// What the mesh can tell of the round surfaces that its cells stand for.

#include <numbers>

#include <lobatto/mesh/queries/faceting.hpp>
#include <lobatto/mesh/queries/nearest.hpp>
#include <lobatto/mesh/refine.hpp>
#include <lobatto/mesh/summary.hpp>

#include "mesh/geometry/warped.hpp"

namespace lobatto::testing {
namespace {

using std::numbers::pi;

Point on_circle(double angle) { return {std::cos(angle), std::sin(angle), 0}; }

/// A fan of triangles round the origin, with `parts` of them to each side of a polygon, or of prisms over them.
Mesh fan(const std::vector<Point>& corners, int parts, int dimension) {
  std::vector<Point> points{{0, 0, 0}};
  for (std::size_t i = 0; i < corners.size(); ++i)
    for (int k = 0; k < parts; ++k)
      points.push_back(corners[i] + (corners[(i + 1) % corners.size()] - corners[i]) * k / parts);
  const auto n = static_cast<Index>(points.size());
  std::vector<std::vector<Index>> cells;
  for (Index v = 0; v < n; ++v) points.push_back(points[v] + Point{0, 0, 0.5});
  for (Index v = 1; v < n; ++v) {
    cells.push_back({0, v, v % (n - 1) + 1, n, n + v, n + v % (n - 1) + 1});
    if (dimension == 2) cells.back().resize(3);
  }
  return Mesh(data_of(dimension, points, cells));
}

Mesh polygon(int sides, int parts, int dimension) {
  std::vector<Point> corners(sides);
  for (int i = 0; i < sides; ++i) corners[i] = on_circle(2 * pi * i / sides);
  return fan(corners, parts, dimension);
}

/// The part 1 < r < 2 of a quadrant.
Mesh ring(int divisions, int order) {
  const Warp polar = [](const Point& x) { return (1 + x[0]) * on_circle(pi / 2 * x[1]); };
  return Mesh(warped(samples::box(Shape::quadrilateral, divisions, MPI_COMM_SELF), order, true, polar));
}

TEST(Faceting, IsFoundOnRoundParts) {
  for (const int dimension : {2, 3}) {
    for (const auto& [sides, parts] : {std::pair(7, 1), {12, 1}, {200, 1}, {24, 3}}) {
      const detail::Faceting faceting = detail::find_faceting(polygon(sides, parts, dimension));
      ASSERT_EQ(faceting.kinks.size(), sides);
      EXPECT_NEAR(faceting.kinks[0].angle, 2 * pi / sides, 1e-9);
      EXPECT_TRUE(faceting.is_near(on_circle(2 * pi / sides + 0.01)));
      EXPECT_TRUE(sides < 12 || !faceting.is_near({0, 0, 0}));
    }
    const double c = std::sqrt(0.5);
    const Mesh fillet = fan({{-3, -3}, {3, -3}, {3, 2}, {2 + c, 2 + c}, {2, 3}, {-3, 3}}, 1, dimension);
    EXPECT_EQ(detail::find_faceting(fillet).kinks.size(), 3);
    EXPECT_NEAR(detail::find_faceting(refine(fillet, 1)).error, detail::find_faceting(fillet).error, 1e-9);
  }
  EXPECT_FALSE(detail::find_faceting(ring(3, 1)).empty());
}

TEST(Faceting, IsFoundBetweenBodies) {
  MeshData data{.points = {{0, 0}}, .groups = {{"", 1, 2}}};
  for (Index i = 0; i < 12; ++i) {
    const Point x = on_circle(pi / 6 * i);
    data.points.insert(data.points.end(), {x, 2 / std::max(std::abs(x[0]), std::abs(x[1])) * x});
    const Index next = 2 * ((i + 1) % 12);
    data.pieces.push_back({Shape::triangle, {0, 2 * i + 1, next + 1}, {0}});
    data.pieces.push_back({Shape::quadrilateral, {2 * i + 1, 2 * i + 2, next + 2, next + 1}});
  }
  EXPECT_TRUE(detail::find_faceting(Mesh(data)).is_near({0.5, 0}));
  data.groups[0] = {"picked", 0, 2};
  EXPECT_FALSE(detail::find_faceting(Mesh(data)).is_near({0.1, 0}));
}

TEST(Faceting, IsNotFoundOnPrismsOrCurvedCells) {
  for (const int dimension : {2, 3}) {
    for (const auto& [sides, parts] : {std::pair(5, 1), {6, 1}, {6, 3}, {8, 2}})
      EXPECT_TRUE(detail::find_faceting(polygon(sides, parts, dimension)).empty()) << sides;
    const std::vector<Point> chamfered{{-2, -3}, {2, -3}, {3, -2}, {3, 2}, {2, 3}, {-2, 3}, {-3, 2}, {-3, -2}};
    EXPECT_TRUE(detail::find_faceting(fan(chamfered, 1, dimension)).empty());
    EXPECT_TRUE(
        detail::find_faceting(fan({{-3, -1}, {3, -1}, {3, 1}, {1, 1.5}, {0, 1.5}, {-3, 1}}, 1, dimension)).empty());
  }
  EXPECT_TRUE(detail::find_faceting(ring(4, 2)).empty());
}

TEST(GeometryError, FallsAtItsRateAndSurvivesRefinement) {
  EXPECT_EQ(geometry_error(ring(4, 1)), 0);
  for (const auto& [order, rate] : {std::pair(2, 3.5), {3, 3.5}, {4, 5.5}}) {
    EXPECT_NEAR(std::log2(geometry_error(ring(6, order)) / geometry_error(ring(12, order))), rate, 0.2);
    EXPECT_NEAR(geometry_error(refine(ring(3, order), 2)) / geometry_error(ring(3, order)), 1, 0.02);
    EXPECT_GT(geometry_error(ring(1, order)), 5 * geometry_error(ring(3, order)));
  }
}

TEST(LocateNearby, TakesPointsOfTheTrueBoundary) {
  MappedPoints mapped;
  for (const Mesh& mesh : {ring(4, 1), ring(2, 2), ring(3, 3), refine(ring(2, 2), 2)}) {
    for (const double angle : {0.1, 0.5, 0.7, 1.3}) {
      const std::vector<Location> found = detail::locate_nearby(mesh, 2 * on_circle(angle));
      EXPECT_GE(detail::sum(mesh.comm(), static_cast<int>(found.size())), 1);
      for (const Location& location : found) {
        mesh.map(location.cell, {&location.reference, 1}, mapped);
        EXPECT_LT(norm(mapped.positions[0] - 2 * on_circle(angle)), 0.04);
      }
    }
    EXPECT_TRUE(test::is_refused([&] { detail::locate_nearby(mesh, {2.25, 0}); }, "distance of 0.25 "));
    EXPECT_TRUE(test::is_refused([&] { detail::locate_nearby(mesh, {1.5, -1e-4}); }, "distance of 0.0001 "));
  }
  EXPECT_TRUE(test::is_refused([] { detail::locate_nearby(polygon(6, 1, 3), {0, 0.9, 0.2}); }, "distance of 0.034 "));
}

TEST(Contact, IsFoundBetweenBodiesThatAreNotJoined) {
  const auto squares = [](double x) {
    return Mesh(data_of(2, {{0, 0}, {1, 0}, {1, 1}, {0, 1}, {x, 0.6}, {2, 0.6}, {2, 0.9}, {x, 0.9}},
                        {{0, 1, 2, 3}, {4, 5, 6, 7}}));
  };
  EXPECT_LT(norm(detail::find_contact(squares(1)).value_or(Point{}) - Point{1, 0.75}), 0.002);
  EXPECT_FALSE(detail::find_contact(squares(1.01)));
  const auto is_middle = [](const Point& x) { return x[1] == 0.5 && x[0] < 0.6; };
  EXPECT_FALSE(detail::find_contact(
      samples::box(Shape::triangle, 4).with_group("cut", Mesh::Among::interior_facets, is_middle).with_crack("cut")));
}

}  // namespace
}  // namespace lobatto::testing
