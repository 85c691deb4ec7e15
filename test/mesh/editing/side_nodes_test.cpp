#include <lobatto/mesh/crack.hpp>
#include <lobatto/mesh/side_nodes.hpp>
#include <lobatto/mesh/summary.hpp>

#include "mesh/samples.hpp"

namespace lobatto::testing {
namespace {

void expect_side_nodes(const Mesh& given, int side_nodes, int boundary_facets, double area) {
  for (const Mesh& mesh : {given, scattered(given, 7)}) {
    int found = 0;
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
      found += static_cast<int>(mesh.side_nodes(cell).size());
    EXPECT_EQ(detail::sum(mesh.comm(), found), side_nodes);
    EXPECT_EQ(count(mesh, "*", 1), boundary_facets);
    EXPECT_EQ(connected_pieces(mesh, 1).count, 1);
    MappedPoints mapped;
    for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
      for (const SideVertex& node : mesh.side_nodes(cell)) {
        mesh.map(cell, std::array{reference_cell(mesh.cell_shape(cell)).embed(node.edge, {node.fraction})}, mapped);
        EXPECT_LT(norm(mapped.positions[0] - mesh.position(node.vertex)), 1e-14);
      }
    }

    const Mesh split = split_side_nodes(mesh);
    EXPECT_FALSE(split.has_side_nodes());
    EXPECT_EQ(count(split, "*", 1), boundary_facets);
    EXPECT_EQ(count(split, 0) - count(split, 1) + count(split, 2), 1);
    EXPECT_NEAR(measure(split), area, 1e-14);
  }
}

const std::vector<Point> points{{0, 0}, {1, 0}, {2, 0}, {2, 0.4}, {2, 1}, {1, 1}, {0, 1}, {1, 0.4}, {1, 0.4}, {2, 0.4}};

TEST(SideNodes, AreFoundOnQuadrilateralsAndTriangles) {
  expect_side_nodes(Mesh(data_of(2, points, {{0, 1, 5, 6}, {1, 2, 3, 7}, {7, 3, 4, 5}})), 1, 7, 2);
  expect_side_nodes(Mesh(data_of(2, points, {{0, 1, 6}, {1, 5, 6}, {1, 2, 3, 7}, {7, 3, 4, 5}})), 1, 7, 2);
}

TEST(SideNodes, MayBeManyOnOneSide) {
  constexpr Index n = 24;
  std::vector<Point> strip{{0, 0}, {0, 1}};
  std::vector<std::vector<Index>> cells{{0, 2, 2 + 2 * n, 1}};
  for (Index i = 0; i <= n; ++i) {
    strip.insert(strip.end(), {{1, 1.0 * i / n}, {2, 1.0 * i / n}});
    if (i < n) cells.push_back({2 + 2 * i, 3 + 2 * i, 5 + 2 * i, 4 + 2 * i});
  }
  expect_side_nodes(Mesh(data_of(2, strip, cells)), n - 1, n + 5, 2);
}

TEST(SideNodes, ComeFromQuadrilateralsWithThreeVerticesInLine) {
  const Mesh mesh(data_of(2, points, {{0, 1, 7, 5}, {1, 2, 3, 7}, {7, 3, 4, 5}}));
  EXPECT_EQ(mesh.global_cell_count(), 3);
  expect_side_nodes(mesh, 1, 6, 1.5);
  expect_side_nodes(Mesh(data_of(2, points, {{0, 1, 7, 5}})), 0, 4, 0.5);
  expect_side_nodes(Mesh(data_of(2, points, {{0, 1, 7, 5}, {1, 2, 5, 7}})), 0, 4, 1);
}

TEST(SideNodes, AreNotTheVerticesOfASlit) {
  const Mesh mesh(data_of(2, points, {{0, 1, 7}, {0, 7, 5, 6}, {1, 2, 3, 8}, {8, 3, 4, 5}}));
  EXPECT_FALSE(mesh.has_side_nodes());
  EXPECT_EQ(count(mesh, "*", 1), 11);
  EXPECT_EQ(crack_tips(mesh).size(), 0);  // Its ends are on the outer boundary, where the body is only pinned.
}

}  // namespace
}  // namespace lobatto::testing
