#include <fmt/format.h>
#include <gtest/gtest.h>

#include <array>
#include <functional>
#include <span>

#include <lobatto/io/formats/mesh_formats.hpp>

#include "support/refusal.hpp"

namespace lobatto::detail {
namespace {

using Counts = std::array<int, 4>;

/// The pieces in the groups of a name, by dimension.
Counts counts(const MeshData& mesh, const std::string& name) {
  Counts result{};
  for (const auto& piece : mesh.pieces)
    for (const int g : piece.groups) result[dimension_of(piece.shape)] += mesh.groups[g].name == name ? 1 : 0;
  return result;
}

/// 4 x 2 x 1 bricks of side 2, and the set of the nodes that pass a test.
MeshData bricks(int node_count, const std::function<bool(int, int, int)>& is_member) {
  constexpr int offsets[20][3] = {{0, 0, 0}, {2, 0, 0}, {2, 2, 0}, {0, 2, 0}, {0, 0, 2}, {2, 0, 2}, {2, 2, 2},
                                  {0, 2, 2}, {1, 0, 0}, {2, 1, 0}, {1, 2, 0}, {0, 1, 0}, {1, 0, 2}, {2, 1, 2},
                                  {1, 2, 2}, {0, 1, 2}, {0, 0, 1}, {2, 0, 1}, {2, 2, 1}, {0, 2, 1}};
  std::string nodes = "*node\n", set = "*nset, nset=S\n", cells = fmt::format("*element, type=C3D{}\n", node_count);
  for (int n = 0; n < 9 * 5 * 3; ++n) {
    nodes += fmt::format("{}, {}, {}, {}\n", n + 1, n % 9, n / 9 % 5, n / 45);
    if (is_member(n % 9, n / 9 % 5, n / 45)) set += fmt::format("{}\n", n + 1);
  }
  for (int c = 0; c < 8; ++c) {
    cells += std::to_string(c + 1);
    for (const auto& [x, y, z] : std::span(offsets).first(node_count))
      cells += fmt::format(", {}", 1 + 2 * (c % 4) + x + 9 * (2 * (c / 4) + y) + 45 * z);
    cells += '\n';
  }
  return parse_mesh(nodes + cells + set, "bricks.inp");
}

const std::string square = "*Node\n1, 0., 0.\n2, 1., 0.\n3, 1., 1.\n4, 0., 1.\n";

TEST(Abaqus, ANodeSetKeepsItsFacesPlanesEdgesAndPoints) {
  for (const int nodes : {8, 20}) {
    const MeshData mesh = bricks(nodes, [](int x, int y, int z) {
      return x == 0 || x == 4 || (x == 8 && z == 0 && y <= 2) || (x == 8 && y == 4 && z == 2);
    });
    EXPECT_EQ(counts(mesh, "S"), (Counts{1, 1, 4, 0})) << nodes;
    EXPECT_TRUE(mesh.warnings.empty());
  }
}

TEST(Abaqus, ANodeSetGainsNoFaceWhoseMidSideNodesItLacks) {
  EXPECT_EQ(counts(bricks(20, [](int, int, int z) { return z != 1; }), "S"), (Counts{0, 0, 16, 0}));
  EXPECT_EQ(counts(bricks(20, [](int x, int y, int z) { return x == 0 && y % 2 + z % 2 == 0; }), "S"),
            (Counts{6, 0, 0, 0}));
  EXPECT_EQ(bricks(20, [](int x, int y, int z) { return x == 1 && y + z == 0; }).warnings.size(), 1);
}

TEST(Abaqus, WholeCellsCountByTheirSurface) {
  EXPECT_EQ(counts(bricks(20, [](int, int, int) { return true; }), "S"), (Counts{0, 0, 28, 0}));
  EXPECT_EQ(counts(bricks(20, [](int x, int, int) { return x <= 4; }), "S"), (Counts{0, 0, 16, 0}));
}

TEST(Abaqus, WordsMayBeShortenedAndHoldBlanks) {
  const MeshData mesh =
      parse_mesh(square +
                     "*ELEM, TY = CPS 4, ELS=all\n1, 1, 2, 3, 4\n*N SET, N=low, GEN\n1, 3, 1\n"
                     "*NSE, NSET=my set,\nGener, internal\n1, 4, 3\n*SURF, NA=left, TYPE=NOD\nmyset\n",
                 "m.inp");
  EXPECT_EQ(counts(mesh, "all"), (Counts{0, 0, 1, 0}));
  EXPECT_EQ(counts(mesh, "low"), (Counts{0, 2, 0, 0}));
  EXPECT_EQ(counts(mesh, "left"), (Counts{0, 1, 0, 0}));
  EXPECT_TRUE(mesh.warnings.empty());
  EXPECT_TRUE(test::is_refused([] { parse_mesh(square + "*NSET, NSET=a, IN\n1\n", "m"); }, "INSTANCE or for INTERNAL"));
}

TEST(Abaqus, AnUnknownParameterIsWarnedOf) {
  const MeshData mesh = parse_mesh(square + "*Element, type=CPS4, offset=4\n1, 1, 2, 3, 4\n*Step, nlgeom\n", "m.inp");
  ASSERT_EQ(mesh.warnings.size(), 1);
  EXPECT_TRUE(mesh.warnings[0].starts_with("m.inp:6: the parameter \"OFFSET\" of *ELEMENT"));
}

TEST(Abaqus, ATranslationMayBeEmpty) {
  for (const char* translation : {",,", ",", "", "0., 0., 0."}) {
    const MeshData mesh =
        parse_mesh(fmt::format("*Part, name=P\n{}*Element, type=CPS4\n1, 1, 2, 3, 4\n*End Part\n"
                               "*Instance, name=I, part=P\n{}\n5., 0., 0., 5., 0., 1., 90.\n*End Instance\n",
                               square, translation),
                   "m.inp");
    EXPECT_NEAR(norm(mesh.points[0] - Point{5, -5, 0}), 0, 1e-14) << translation;
  }
}

TEST(Abaqus, TheEdgesOfAShellFollowItsTwoSides) {
  const auto with_face = [](const char* type, const char* face) {
    return parse_mesh(fmt::format("{}*Element, type={}\n1, 1, 2, 3, 4\n*Surface, name=F\n1, {}\n", square, type, face),
                      "m.inp");
  };
  for (const auto& [type, face] : {std::pair("S4", "S4"), {"S4R", "E2"}, {"M3D4", "S4"}, {"CPS4", "S2"}})
    EXPECT_EQ(with_face(type, face).pieces.back().nodes, (std::vector<Index>{1, 2})) << type << face;
  EXPECT_EQ(with_face("S4", "S6").pieces.back().nodes, (std::vector<Index>{3, 0}));
  EXPECT_EQ(counts(with_face("S4", "S2"), "F"), (Counts{0, 0, 1, 0}));
  EXPECT_TRUE(test::is_refused([&] { with_face("S4", "S7"); }, "S1 to S6"));
}

TEST(Abaqus, NodesMayBeCylindricalOrSpherical) {
  const MeshData mesh = parse_mesh(
      "*Node\n1, 0, 0, 0, 0, 0, 1\n*Node, system=C\n2, 2., 0.\n3, 2., 90.\n*Node, system=S\n4, 2., 90., 30.\n"
      "*Element, type=C3D4\n1, 1, 2, 3, 4\n",
      "m.inp");
  EXPECT_NEAR(norm(mesh.points[2] - Point{0, 2, 0}), 0, 1e-15);
  EXPECT_NEAR(norm(mesh.points[3] - Point{0, std::sqrt(3.0), 1}), 0, 1e-15);
}

TEST(Abaqus, DecimalCommasAreNamed) {
  for (const char* line : {"1, 0,25, 0,0", "1,0,5,1,5,2,5", "1, 1,5e-3, 2, 0", "1;0,5;0,5", "1\t0,5\t0,5"})
    EXPECT_TRUE(test::is_refused([&] { parse_mesh(fmt::format("*Node\n{}\n", line), "m"); }, "decimal")) << line;
}

}  // namespace
}  // namespace lobatto::detail
