#include <lobatto/mesh/crack.hpp>
#include <lobatto/mesh/summary.hpp>

#include "mesh/samples.hpp"

namespace lobatto::testing {
namespace {

/// The unit box cut open where the last coordinate is 1/2 and `within` holds.
Mesh cracked(Shape shape, int divisions, const std::function<bool(const Point&)>& within) {
  const Mesh box = scattered(samples::box(shape, divisions), 4);
  const auto holds = [&](const Point& x) { return x[box.dimension() - 1] == 0.5 && within(x); };
  return box.with_group("crack", Mesh::Among::interior_facets, holds).with_crack("crack");
}

int euler_characteristic(const Mesh& mesh) {
  int euler = 0;
  for (int d = 0; d <= mesh.dimension(); ++d) euler += (d % 2 == 0 ? 1 : -1) * count(mesh, d);
  return euler;
}

int closed_crack_facets(const Mesh& mesh) {
  Selection inside("crack");
  inside.except = {"*"};
  return count(mesh, inside, mesh.dimension() - 1);
}

TEST(Crack, FromAnEdgeHasOneTip) {
  for (const Shape shape : {Shape::triangle, Shape::quadrilateral}) {
    const Mesh mesh = cracked(shape, 4, [](const Point& x) { return x[0] < 0.6; });
    EXPECT_EQ(count(mesh, 0), 27);
    EXPECT_EQ(count(mesh, "crack", 1), 4);
    EXPECT_EQ(count(mesh, "*", 1), 20);
    const std::vector<CrackTip> tips = crack_tips(mesh);
    ASSERT_EQ(tips.size(), 1);
    EXPECT_EQ(tips[0].position, (Point{0.5, 0.5}));
    EXPECT_LT(norm(tips[0].direction - Point{1, 0}), 1e-14);
  }
  EXPECT_TRUE(crack_tips(samples::box(Shape::triangle, 2)).empty());
}

TEST(Crack, RightThroughLeavesTwoPieces) {
  for (const Shape shape : samples::shapes) {
    const Mesh mesh = cracked(shape, 2, [](const Point&) { return true; });
    const Pieces pieces = connected_pieces(mesh);
    EXPECT_EQ(pieces.count, 2);
    for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
      MappedPoints centre;
      mesh.map(cell, std::array{reference_cell(shape).centre()}, centre);
      EXPECT_EQ(pieces.of_cell[cell], centre.positions[0][mesh.dimension() - 1] < 0.5 ? 0 : 1);
    }
    EXPECT_TRUE(crack_tips(mesh).empty());
  }
}

TEST(Crack, InsideABodyIsACavity) {
  const auto square = [](const Point& x) { return std::abs(x[0] - 0.5) < 0.3 && std::abs(x[1] - 0.5) < 0.3; };
  for (const Shape shape : {Shape::tetrahedron, Shape::hexahedron, Shape::pyramid}) {
    const Mesh mesh = cracked(shape, 4, square);
    EXPECT_EQ(euler_characteristic(mesh), 2);
    EXPECT_EQ(closed_crack_facets(mesh), 0);
    EXPECT_NEAR(measure(mesh), 1, 1e-13);
  }
}

TEST(Crack, OpensBetweenSimplicesEvenWithNoVertexInside) {
  const auto one_side = [](const Point& x) { return x[0] > 0.2 && x[0] < 0.6; };
  const Mesh plate = cracked(Shape::triangle, 4, one_side);
  EXPECT_EQ(euler_characteristic(plate), 0);
  EXPECT_EQ(crack_tips(plate).size(), 2);
  EXPECT_TRUE(test::is_refused([&] { cracked(Shape::quadrilateral, 4, one_side); }, "one cell wide"));

  const Mesh solid =
      cracked(Shape::tetrahedron, 4, [&](const Point& x) { return one_side(x) && x[1] > 0.2 && x[1] <= x[0]; });
  EXPECT_EQ(euler_characteristic(solid), 2);
  EXPECT_EQ(count(solid, "crack", 2), 6);
  EXPECT_EQ(closed_crack_facets(solid), 0);
  EXPECT_TRUE(test::is_refused([] { samples::box(Shape::triangle, 2).with_crack("xmin"); }, "no facet inside"));
}

}  // namespace
}  // namespace lobatto::testing
