#include <algorithm>

#include <lobatto/algebra/eigen.hpp>
#include <support/samples.hpp>

#include "physics/bodies.hpp"

namespace lobatto::testing {
namespace {

/// Unit squares or cubes with these lowest corners, which share the vertices that coincide.
Mesh blocks(int dimension, const std::vector<Point>& corners) {
  const Shape shape = dimension == 2 ? Shape::quadrilateral : Shape::hexahedron;
  MeshData data;
  for (const Point& corner : corners) {
    MeshData::Piece& cell = data.pieces.emplace_back(MeshData::Piece{shape});
    for (const Point& vertex : reference_cell(shape).vertices) {
      const Point x = corner + vertex;
      cell.nodes.push_back(static_cast<Index>(std::ranges::find(data.points, x) - data.points.begin()));
      if (cell.nodes.back() == std::ssize(data.points)) data.points.push_back(x);
    }
  }
  return Mesh(data);
}

Solution solved(const Mesh& bare, std::string_view wall, double weight, Method method = Method::automatic) {
  const int dimension = bare.dimension();
  const Mesh mesh = wall.empty() ? bare : with_facets(bare, "wall", wall);
  Elasticity body = unit_body(dimension == 2 ? Model::plane_stress : Model::solid);
  body.material.body_force.assign(dimension, 0.0);
  body.material.body_force[1] = -weight;
  if (!wall.empty()) body.boundaries = {clamped("wall", dimension)};
  return solve(make_problem(body, mesh), Space(mesh, 3), {method});
}

TEST(Hinges, AreRefusedWithTheirPlaceWhateverTheLoad) {
  const Mesh squares = blocks(2, {{0, 0}, {1, 1}});
  for (const Method method : {Method::direct, Method::bddc})
    for (const double weight : {0.0, 1.0})
      EXPECT_TRUE(test::is_refused([&] { solved(squares, "x == 0", weight, method); }, "hinge at (1, 1)"));
  EXPECT_TRUE(test::is_refused([&] { solved(squares, "", 0); }, "hinge at (1, 1)"));
  EXPECT_TRUE(test::is_refused([&] { solved(blocks(3, {{0, 0, 0}, {1, 1, 0}}), "x == 0", 1); }, "hinge at (1, 1, "));
  EXPECT_TRUE(test::is_refused([&] { solved(blocks(3, {{0, 0, 0}, {1, 1, 1}}), "x == 0", 1); }, "hinge at (1, 1, 1)"));
  // Three hinges in a line, and a ring of four, are mechanisms.
  EXPECT_TRUE(test::is_refused(
      [&] {
        solved(blocks(2, {{0, 0}, {1, 1}, {2, 2}, {3, 3}}), "x*(x - 4) == 0", 1);
      },
      "hinge"));
  EXPECT_TRUE(test::is_refused([&] { solved(blocks(2, {{0, 1}, {1, 0}, {2, 1}, {1, 2}}), "x == 0", 1); }, "hinge"));
}

TEST(Hinges, ThatHoldEachOtherAreNoFault) {
  EXPECT_GT(solved(blocks(2, {{0, 0}, {1, 1}, {2, 0}}), "y == 0", 1).energy, 0);
  EXPECT_GT(solved(blocks(2, {{0, 0}, {1, 1}, {2, 2}, {3, 1}}), "x*(x - 4) == 0", 1).energy, 0);
  EXPECT_GT(solved(blocks(3, {{0, 0, 0}, {1, 1, 0}, {2, 0, 0}}), "y == 0", 1).energy, 0);
}

TEST(Hinges, LetHeatPassAndHaveAModeOfNoEnergy) {
  const Mesh mesh = with_facets(blocks(2, {{0, 0}, {1, 1}}), "wall", "x == 0");
  EXPECT_NEAR(solve(make_problem(ScalarEquation{{}, {}, {{"wall", 2.0}}}, mesh), Space(mesh, 2)).field({2, 2}), 2,
              1e-12);
  Elasticity body = unit_body(Model::plane_stress);
  body.material.density = 1.0;
  body.boundaries = {clamped("wall", 2)};
  const Modes modes = lowest_modes(make_problem(body, mesh), make_mass(body, mesh), Space(mesh, 4), 2);
  EXPECT_NEAR(modes.eigenvalues[0], 0, 1e-11);
  EXPECT_GT(modes.eigenvalues[1], 1e-3);
}

TEST(Floating, ManyPiecesAreEachPinned) {
  std::vector<Point> corners;
  for (int i = 0; i < 200; ++i) corners.push_back({2.0 * i, 0});
  const Mesh mesh = with_facets(blocks(2, corners), "wall", "x == 0");
  Elasticity body = unit_body(Model::plane_stress);
  body.boundaries = {{.on = "*", .pressure = 1.0}, sliding("wall", 0)};
  // Each is in a state of uniform pressure.
  EXPECT_NEAR(solve(make_problem(body, mesh), Space(mesh, 2)).energy, 200 * 2 * (1 - 0.3), 1e-9);
}

}  // namespace
}  // namespace lobatto::testing
