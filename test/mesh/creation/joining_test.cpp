#include <map>

#include <lobatto/mesh/refine.hpp>
#include <lobatto/mesh/summary.hpp>

#include "mesh/geometry/warped.hpp"

namespace lobatto::testing {
namespace {

/// Bricks on a grid of whole numbers, which share the vertices that coincide.
class Bricks {
 public:
  using Node = std::array<int, 3>;

  /// Fills a box with bricks of the size `step`, or with six tetrahedra each.
  Bricks& fill(Node lower, Node upper, Node step, bool tetrahedra = false, bool mirrored = false) {
    for (int x = lower[0]; x < upper[0]; x += step[0])
      for (int y = lower[1]; y < upper[1]; y += step[1])
        for (int z = lower[2]; z < upper[2]; z += step[2]) add({x, y, z}, step, tetrahedra, mirrored);
    return *this;
  }

  MeshData data;

 private:
  void add(Node at, Node step, bool tetrahedra, bool mirrored) {
    std::vector<Index> v;
    for (Point corner : reference_cell(Shape::hexahedron).vertices) {
      if (mirrored) corner[1] = 1 - corner[1];
      const Point x = detail::generate<3>([&](int i) { return at[i] + step[i] * corner[i]; });
      const auto [entry, is_new] = numbers_.try_emplace({x[0], x[1], x[2]}, data.points.size());
      if (is_new) data.points.push_back(x);
      v.push_back(entry->second);
    }
    if (!tetrahedra) return data.pieces.push_back({Shape::hexahedron, v});
    for (const auto& [a, b] : {std::pair(1, 2), {2, 3}, {3, 7}, {7, 4}, {4, 5}, {5, 1}})
      data.pieces.push_back({Shape::tetrahedron, {v[0], v[a], v[b], v[6]}});
  }

  std::map<std::array<double, 3>, Index> numbers_;
};

/// The mesh fills a box from the origin, and has no boundary inside it.
void expect_solid(const Mesh& mesh, const Point& upper) {
  EXPECT_NEAR(measure(mesh), upper[0] * upper[1] * upper[2], 1e-10);
  for (Index e = 0; e < mesh.entity_count(); ++e) {
    if (!mesh.is_boundary_facet(e)) continue;
    const Point x = detail::vertex_mean(mesh, e), y = upper - x;
    EXPECT_LT(std::min({x[0], x[1], x[2], y[0], y[1], y[2]}), 1e-12) << to_string(x);
  }
  EXPECT_EQ(count(mesh, 0) - count(mesh, 1) + count(mesh, 2) - count(mesh, 3), 1);
  expect_watertight(mesh);
}

std::vector<MeshData> pairs() {
  const auto left = [](bool tetrahedra = false) {
    return Bricks().fill({0, 0, 0}, {12, 12, 12}, {12, 12, 12}, tetrahedra);
  };
  const Bricks::Node from{12, 0, 0}, to{24, 12, 12};
  return {left().fill(from, to, {12, 12, 12}, true).data,
          left().fill(from, to, {6, 6, 6}).data,
          left().fill(from, to, {12, 4, 12}).data,
          left().fill(from, to, {12, 4, 3}, true).data,
          left(true).fill(from, to, {12, 6, 6}, true).data,
          left(true).fill(from, to, {12, 12, 12}, true, true).data,
          left()
              .fill(from, {24, 6, 12}, {12, 6, 12})
              .fill({12, 6, 0}, {24, 12, 6}, {12, 6, 6})
              .fill({12, 6, 6}, to, {6, 3, 3})
              .data};
}

TEST(Joining, MendsFacesThatDoNotMatch) {
  for (const MeshData& data : pairs()) {
    SCOPED_TRACE(data.pieces.size());
    expect_solid(Mesh(data), {24, 12, 12});
  }
  expect_solid(refine(Mesh(pairs()[1]), 1), {24, 12, 12});
}

TEST(Joining, ReachesCellsThatShareOnlyAnEdgeWithFinerOnes) {
  Bricks bricks;
  bricks.fill({0, 0, 0}, {2, 2, 2}, {1, 1, 1}).fill({2, 0, 0}, {4, 2, 2}, {2, 2, 2});
  bricks.fill({0, 2, 0}, {4, 4, 2}, {2, 2, 2}).fill({0, 0, 2}, {4, 4, 4}, {2, 2, 2});
  expect_solid(Mesh(bricks.data), {4, 4, 4});
}

TEST(Joining, KeepsGroups) {
  MeshData data = pairs()[1];
  data.groups = {{"coarse", 0, 3}, {"floor", 0, 2}, {"rim", 0, 1}};
  const std::vector<Index> v = data.pieces[0].nodes;
  data.pieces[0].groups = {0};
  data.pieces.push_back({Shape::quadrilateral, {v[0], v[1], v[2], v[3]}, {1}});
  data.pieces.push_back({Shape::line, {v[1], v[2]}, {2}});
  const Mesh mesh(data);
  EXPECT_EQ(count(mesh, "coarse", 3), mesh.global_cell_count() - 8);
  EXPECT_EQ(count(mesh, "floor", 2), 5);
  EXPECT_EQ(count(mesh, "rim", 1), 2);
}

TEST(Joining, LeavesNoGapBetweenWarpedOrCurvedCells) {
  const Warp warp = [](const Point& x) { return x + Point{0.004 * x[1] * x[2], 0.002 * x[0] * x[2], 0}; };
  for (MeshData data : pairs()) {
    SCOPED_TRACE(data.pieces.size());
    const Mesh straight(data);
    const Warp bend = [&](const Point& x) { return warp(x) + Point{0, 0, 0.005 * x[0] * x[0]}; };
    for (MeshData::Piece& piece : data.pieces) {
      detail::Corners corners{};
      std::ranges::transform(piece.nodes, corners.begin(), [&](Index v) { return data.points[v]; });
      for (const Point& node : std::span(detail::lattice(piece.shape, piece.order = 2)).subspan(piece.nodes.size())) {
        piece.nodes.push_back(static_cast<Index>(data.points.size()));
        data.points.push_back(detail::vertex_map(piece.shape, corners, node).position);
      }
    }
    for (Point& x : data.points) x = bend(x);
    const Mesh curved(data);
    EXPECT_EQ(count(curved, "*", 2), count(straight, "*", 2));
    expect_watertight(curved);
  }
  MeshData twisted = pairs()[0];
  for (Point& x : twisted.points) x = warp(x);
  expect_watertight(Mesh(twisted));
  EXPECT_EQ(connected_pieces(Mesh(twisted), 2).count, 1);
}

TEST(Joining, TakesAVertexInsideAFaceAndATriangleOnHalfOfOne) {
  std::vector<Point> cube = reference_cell(Shape::hexahedron).vertices;
  cube.insert(cube.end(), {{0.5, 0.5, 2}, {0.5, 0.25, 1}});
  const std::vector<Index> whole{0, 1, 2, 3, 4, 5, 6, 7};
  EXPECT_EQ(count(Mesh(data_of(3, cube, {whole, {4, 5, 9, 8}, {5, 6, 9, 8}, {6, 7, 9, 8}, {7, 4, 9, 8}})), "*", 2), 9);
  EXPECT_EQ(count(Mesh(data_of(3, cube, {whole, {4, 5, 6, 8}})), "*", 2), 9);
}

TEST(Joining, RefusesFacesThatOverlapInPart) {
  EXPECT_TRUE(refuses(Bricks().fill({0, 0, 0}, {2, 2, 2}, {2, 1, 2}).fill({2, 0, 0}, {4, 2, 2}, {2, 2, 1}).data,
                      "fill a face"));
}

}  // namespace
}  // namespace lobatto::testing
