#include <gtest/gtest.h>

#include <map>
#include <set>

#include <lobatto/io/formats/mesh_formats.hpp>
#include <lobatto/io/formats/mesh_scanner.hpp>

#include "support/mutation.hpp"
#include "support/refusal.hpp"

namespace lobatto::detail {
namespace {

const std::filesystem::path folder = LOBATTO_TEST_FOLDER "/io/meshes";

MeshData sample(const std::string& name) { return parse_mesh(load_file(folder / name), folder / name); }

using Outline = std::vector<std::vector<long>>;

/// The rounded positions of the nodes of each piece in a group, which goes by name or number.
std::set<Outline> outlines(const MeshData& mesh, const std::string& name, bool vertices_only = false) {
  std::set<Outline> result;
  for (const auto& piece : mesh.pieces) {
    Outline outline;
    for (const Index node : piece.nodes) {
      const Point x = 1e4 * mesh.points.at(node);
      outline.push_back({std::lround(x[0]), std::lround(x[1]), std::lround(x[2])});
    }
    if (vertices_only) outline.resize(reference_cell(piece.shape).vertex_count());
    for (const int g : piece.groups) {
      if (mesh.groups.at(g).name == name || std::to_string(mesh.groups.at(g).number) == name) result.insert(outline);
    }
  }
  return result;
}

std::string replaced(std::string text, const std::string& old, const std::string& with) {
  for (auto at = text.find(old); at != std::string::npos; at = text.find(old, at + with.size()))
    text.replace(at, old.size(), with);
  return text;
}

const std::string square = R"($MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
1
1 4 "south side"
$EndPhysicalNames
$Nodes
5
900 0 0 2.5
7 1 0 2.5
8 9 9 9
30 1 1 2.5
4000000000 0 1 2.5
$EndNodes
$Elements
4
1 1 2 4 1 900 7
2 2 2 1 1 900 7 30
3 2 2 1 1 900 30 4000000000
4 2 2 -2 1 30 900 4000000000
$EndElements
)";

const std::string linked = square + "$Periodic\n1\n1 2 4\n2\n7 900\n30 4000000000\n$EndPeriodic\n";
const std::string turned =
    square + "$Periodic\n1\n1 4 1\nAffine 0 -1 0 0 1 0 0 0 0 0 1 0 0 0 0 1\n2\n900 900\n4000000000 7\n$EndPeriodic\n";

TEST(MeshFormats, PeriodicLinksBecomeGroupsOrWarnings) {
  const MeshData shifted = parse_mesh(linked, "m");
  ASSERT_EQ(shifted.links.size(), 1);
  EXPECT_EQ(shifted.links[0].angle, 0);
  EXPECT_EQ(outlines(shifted, "period 1 on").begin()->front()[0], 10000);
  EXPECT_EQ(outlines(shifted, "period 1 like").begin()->front()[0], 0);
  const MeshData::Link link = parse_mesh(turned, "m").links.at(0);
  EXPECT_NEAR(link.angle * link.axis[2], 90, 1e-12);
  for (const std::string& text :
       {replaced(linked, "7 900\n30 4000000000", "7 4000000000\n30 900"), replaced(linked, "\n2\n7 900", "\n3\n7 900"),
        replaced(turned, "Affine 0", "Affine 2")}) {
    const MeshData mesh = parse_mesh(text, "m");
    EXPECT_TRUE(mesh.links.empty());
    EXPECT_EQ(mesh.warnings.size(), 1);
  }
}

TEST(MeshFormats, EveryVersionOfMshGivesTheSameMesh) {
  const MeshData expected = sample("hybrid-4.1.msh");
  std::set<Shape> shapes;
  for (const auto& piece : expected.pieces) shapes.insert(piece.shape);
  EXPECT_EQ(shapes.size(), 6);
  EXPECT_EQ(outlines(expected, "floor").size(), 3);
  for (const std::string version : {"1", "2.2", "2.2-binary", "4.0", "4.1-binary", "partitioned"}) {
    const MeshData mesh = sample("hybrid-" + version + ".msh");
    EXPECT_EQ(mesh.pieces.size(), expected.pieces.size()) << version;
    EXPECT_EQ(mesh.points.size(), expected.points.size()) << version;
    for (const char* group : {"1", "2", "3"}) EXPECT_EQ(outlines(mesh, group), outlines(expected, group)) << version;
  }
}

TEST(MeshFormats, AbaqusAndMeditNodesComeInGmshOrder) {
  auto expected = outlines(sample("hybrid-4.1.msh"), "body");
  std::erase_if(expected, [](const Outline& nodes) { return nodes.size() == 13; });  // Gmsh exports no pyramids.
  EXPECT_EQ(outlines(sample("hybrid.inp"), "body"), expected);
  auto straight = outlines(sample("hybrid-4.1.msh"), "body", true);
  std::erase_if(straight, [](const Outline& nodes) { return nodes.size() == 5 || nodes.size() == 6; });  // Nor prisms.
  EXPECT_EQ(outlines(sample("hybrid.mesh"), "1"), straight);
}

TEST(MeshFormats, AbaqusInstancesSetsAndSurfaces) {
  const MeshData mesh = sample("assembly.inp");
  const std::map<std::string, std::size_t> counts{{"Steel", 2},    {"B.Steel", 1}, {"All", 12},  {"Skin", 6},
                                                  {"Left end", 2}, {"_Top_S2", 0}, {"Corner", 2}};
  for (const auto& [name, count] : counts) EXPECT_EQ(outlines(mesh, name).size(), count) << name;
  EXPECT_EQ(outlines(mesh, "Ridge"), (std::set{Outline{{0, 50000, 10000}, {0, 70000, 10000}}}));
  const Outline top{{0, 50000, 10000}, {-10000, 50000, 10000}, {-10000, 70000, 10000}, {0, 70000, 10000}};
  EXPECT_EQ(outlines(mesh, "Top"), std::set{top});
  ASSERT_EQ(mesh.warnings.size(), 1);
  EXPECT_NE(mesh.warnings[0].find("*TIE"), std::string::npos);
}

TEST(MeshFormats, OdditiesAreTidied) {
  for (const std::string& text : {square, replaced(square, "\n", " \r\n"), replaced(square, "\n", "\r"),
                                  replaced(square, "$Nodes", "$Notes\n$Elements\n$EndNotes\n$Nodes")}) {
    const MeshData mesh = parse_mesh(text, "square.msh");
    EXPECT_EQ(mesh.points.size(), 4);
    EXPECT_EQ(mesh.pieces.size(), 3);
    EXPECT_EQ(outlines(mesh, "1").size(), 2);
    EXPECT_EQ(outlines(mesh, "2").size(), 1);
    EXPECT_EQ(outlines(mesh, "south side"), (std::set{Outline{{0, 0, 0}, {10000, 0, 0}}}));
  }
  EXPECT_EQ(parse_mesh(square + "$Periodic\n0\n$EndPeriodic", "square.msh").warnings.size(), 0);
  EXPECT_EQ(parse_mesh(replaced(square, "south side",
                                "S\xFC"
                                "d"),
                       "square.msh")
                .groups[0]
                .name,
            "Süd");
}

TEST(MeshFormats, ANameMayLackItsDimension) {
  for (const char* line : {"4 \"south side\"", "-1 4 \"south side\"", "4 south side"}) {
    const MeshData mesh = parse_mesh(replaced(square, "1 4 \"south side\"", line), "square.msh");
    EXPECT_EQ(outlines(mesh, "south side"), (std::set{Outline{{0, 0, 0}, {10000, 0, 0}}})) << line;
  }
}

TEST(MeshFormats, GroupsThatSaveAllEmptiedAreWarnedOf) {
  std::string text = replaced(replaced(square, "1 1 2 4 1", "1 1 2 0 1"), " 2 2 1 1 ", " 2 2 0 1 ");
  const MeshData mesh = parse_mesh(replaced(text, "2 2 -2 1", "2 2 0 1"), "square.msh");
  ASSERT_EQ(mesh.warnings.size(), 1);
  EXPECT_NE(mesh.warnings[0].find("SaveAll"), std::string::npos);
}

TEST(MeshFormats, MeditSectionsComeInAnyOrder) {
  std::vector<std::string> sections{"Dimension 2\n", "Edges 1\n1 2 7\n", "Triangles 1\n1 2 3 1\n",
                                    "Vertices 3\n0 0 7\n2 0 7\n0 1 4\n"};
  do {
    const MeshData mesh =
        parse_mesh("MeshVersionFormatted 2\n" + sections[0] + sections[1] + sections[2] + sections[3] + "End", "m");
    EXPECT_EQ(outlines(mesh, "7"), (std::set{Outline{{0, 0, 0}, {20000, 0, 0}}}));
    EXPECT_EQ(outlines(mesh, "1").size(), 1);
    EXPECT_EQ(outlines(mesh, "4"), (std::set{Outline{{0, 10000, 0}}}));
  } while (std::next_permutation(sections.begin(), sections.end()));
}

TEST(MeshFormats, BigEndianVersion4IsRead) {
  std::string bytes = "$MeshFormat\n4 1 8\n";
  const auto put = [&](auto... values) {
    const auto one = [&](auto value) {
      const auto* first = reinterpret_cast<const char*>(&value);
      bytes.append(std::reverse_iterator(first + sizeof value), std::reverse_iterator(first));
    };
    (one(values), ...);
  };
  put(1);
  bytes += "\n$EndMeshFormat\n$Nodes\n";
  put(1L, 2L, 5, 1, 0, 2L, 1, 0.0, 0.0, 0.0, 2, 3.0, 0.0, 0.0);
  bytes += "\n$EndNodes\n$Elements\n";
  put(1L, 1L, 5, 1, 1, 1L, 9, 1, 2);
  bytes += "\n$EndElements\n";
  EXPECT_EQ(outlines(parse_mesh(bytes, "bar.msh"), "5"), (std::set{Outline{{0, 0, 0}, {30000, 0, 0}}}));
}

TEST(MeshFormats, RefusalsNameThePlaceAndTheCause) {
  const std::pair<std::string, const char*> cases[] = {
      {replaced(square, "\n5\n", "\n99999999999\n"), "m:9: the number of nodes is 99999999999, but only"},
      {replaced(square, "\n5\n", "\n4\n"), "m:14: expected $EndNodes"},
      {replaced(square, "900 7 30", "900 7 31"), "m:19: element 2 uses node 31"},
      {replaced(square, "2.5", "2,5"), "m:10: expected a coordinate, but found \"2,5\""},
      {replaced(square, "8 9 9 9", "8 9 nan 9"), "m:12: expected a coordinate"},
      {replaced(square, "8 9 9 9", "7 9 9 9"), "node 7 is listed twice"},
      {replaced(square, "2 2 2 1", "2 34 2 1"), "element type 34"},
      {replaced(square, "2.2", "3"), "4.1 or 2.2"},
      {square.substr(0, square.size() - 20), "cut short"},
      {square.substr(0, square.find("$Elements")), "no cells"},
      {load_file(folder / "hybrid-part_2.msh"), "only part 2"},
      {"*Node\n1, 0, 0\n*Element, type=CPS3\n1, 1, 1\n", "m:4: element 1 has 2 nodes"},
      {"*Node\n1, 0, 0\n*Ngen\n1, 9\n", "m:3: *NGEN"},
      {"*Include, input=absent.inp", "m:1: cannot read absent.inp"},
      {"MeshVersionFormatted 2\nDimension 2\nVertices 1\n0 0 0\nEdges 1\n1 2 0\n", "m:6: there is no vertex 2"},
      {"(0 \"a grid\")", "Fluent"},
      {" \n", "empty"}};
  for (const auto& entry : cases) EXPECT_TRUE(test::is_refused([&] { parse_mesh(entry.first, "m"); }, entry.second));
}

TEST(MeshFormats, SurviveMutations) {
  std::vector<std::string> samples{square, linked, turned};
  for (const char* name :
       {"hybrid-1.msh", "hybrid-2.2-binary.msh", "hybrid-4.0.msh", "hybrid-4.1.msh", "hybrid-4.1-binary.msh",
        "hybrid-partitioned.msh", "hybrid.inp", "hybrid.mesh", "assembly.inp"}) {
    samples.push_back(load_file(folder / name));
  }
  const std::vector<std::string> words{"0",
                                       "-1",
                                       "1",
                                       "3",
                                       "15",
                                       "2147483647",
                                       "-2147483648",
                                       "9223372036854775807",
                                       "-9223372036854775808",
                                       "1e308",
                                       "nan",
                                       "\"",
                                       ",",
                                       "S9",
                                       "SPOS",
                                       "A.",
                                       "Steel",
                                       "type=T3D3",
                                       "type=MASS",
                                       "generate",
                                       "type=NODE",
                                       "elset=Steel",
                                       "input=assembly.inp",
                                       "\n$Elements\n",
                                       "\n*End Part\n"};
  test::fuzz(samples, words, 2000, [](const std::string& text) {
    const MeshData mesh = parse_mesh(text, folder / "mutant");
    for (const auto& piece : mesh.pieces) {
      ASSERT_GE(std::ssize(piece.nodes), reference_cell(piece.shape).vertex_count());
      for (const Index node : piece.nodes) ASSERT_TRUE(std::isfinite(norm(mesh.points.at(node))));
      for (const int group : piece.groups) ASSERT_EQ(mesh.groups.at(group).dimension, dimension_of(piece.shape));
    }
  });
}

}  // namespace
}  // namespace lobatto::detail
