#include <lobatto/io/formats/abaqus_elements.hpp>

#include <algorithm>
#include <array>
#include <charconv>
#include <numeric>

#include <lobatto/io/formats/mesh_formats.hpp>

namespace lobatto::detail {
namespace {

/// The name of a type is one of these, then its number of nodes, then letters that choose a formulation.
constexpr std::pair<std::string_view, int> families[] = {
    {"C3D", 3},  {"DC3D", 3}, {"DCC3D", 3}, {"AC3D", 3}, {"F3D", 3},  {"SC", 3},    {"CSS", 3},   {"CPS", 2},
    {"CPE", 2},  {"CPEG", 2}, {"CAX", 2},   {"CGAX", 2}, {"DC2D", 2}, {"DCC2D", 2}, {"DCAX", 2},  {"AC2D", 2},
    {"ACAX", 2}, {"C2D", 2},  {"S", 2},     {"STRI", 2}, {"DS", 2},   {"M3D", 2},   {"SFM3D", 2}, {"R3D", 2},
    {"T2D", 1},  {"T3D", 1},  {"DC1D", 1},  {"R2D", 1},  {"RAX", 1}};

std::optional<AbaqusType> type_of(int dimension, int node_count) {
  const auto in_order = [&](Shape shape, int order) {
    AbaqusType type{shape, order, std::vector<int>(node_count)};
    std::iota(type.node_order.begin(), type.node_order.end(), 0);
    return type;
  };
  const auto with_further = [&](Shape shape, std::initializer_list<int> further) {
    AbaqusType type = in_order(shape, 2);
    const int vertices = reference_cell(shape).vertex_count();
    std::copy_n(further.begin(), node_count - vertices, type.node_order.begin() + vertices);
    return type;
  };
  // clang-format off
  switch (100 * dimension + node_count) {
    case 102: return in_order(Shape::line, 1);
    case 103: return AbaqusType{Shape::line, 2, {0, 2, 1}};
    case 203: return in_order(Shape::triangle, 1);
    case 206: return in_order(Shape::triangle, 2);
    case 204: return in_order(Shape::quadrilateral, 1);
    case 208:
    case 209: return in_order(Shape::quadrilateral, 2);
    case 304: return in_order(Shape::tetrahedron, 1);
    case 305: return in_order(Shape::pyramid, 1);
    case 306: return in_order(Shape::prism, 1);
    case 308: return in_order(Shape::hexahedron, 1);
    case 310: return with_further(Shape::tetrahedron, {4, 5, 6, 7, 9, 8});
    case 313: return with_further(Shape::pyramid, {5, 8, 9, 6, 10, 7, 11, 12});
    case 315: return with_further(Shape::prism, {6, 8, 12, 7, 13, 14, 9, 11, 10});
    case 320:
    case 327: return with_further(Shape::hexahedron,
                                  {8, 11, 16, 9, 17, 10, 18, 19, 12, 15, 13, 14, 21, 23, 26, 24, 25, 22, 20});
    default:  return std::nullopt;
  }
  // clang-format on
}

}  // namespace

std::optional<AbaqusType> abaqus_type(std::string_view name) {
  if (name.starts_with("B2") || name.starts_with("B3")) return type_of(1, name.substr(2, 1) == "2" ? 3 : 2);
  for (const auto& [prefix, dimension] : families) {
    if (!name.starts_with(prefix)) continue;
    int node_count = 0;
    std::from_chars(name.data() + prefix.size(), name.data() + name.size(), node_count);
    if (prefix == "STRI" && node_count == 65) node_count = 6;
    if (node_count <= 0 || node_count >= 100) continue;
    std::optional<AbaqusType> type = type_of(dimension, node_count);
    if (type) type->is_shell = dimension == 2 && (prefix[0] == 'S' || prefix == "DS" || prefix.ends_with("3D"));
    return type;
  }
  return std::nullopt;
}

bool is_discrete_type(std::string_view name) {
  constexpr std::string_view prefixes[] = {"MASS", "ROTARYI", "HEATCAP", "SPRING", "DASHPOT",
                                           "CONN", "DCOUP",   "GAP",     "JOINT"};
  return std::any_of(std::begin(prefixes), std::end(prefixes), [&](auto prefix) { return name.starts_with(prefix); });
}

const std::vector<std::vector<int>>& abaqus_sides(Shape shape) {
  static const std::vector<std::vector<int>> sides[] = {
      {},
      {{0}, {1}},
      {{0, 1}, {1, 2}, {2, 0}},
      {{0, 1}, {1, 2}, {2, 3}, {3, 0}},
      {{0, 1, 2}, {0, 3, 1}, {1, 3, 2}, {2, 3, 0}},
      {{0, 1, 2, 3}, {4, 7, 6, 5}, {0, 4, 5, 1}, {1, 5, 6, 2}, {2, 6, 7, 3}, {3, 7, 4, 0}},
      {{0, 1, 2}, {3, 5, 4}, {0, 3, 4, 1}, {1, 4, 5, 2}, {2, 5, 3, 0}},
      {{0, 1, 2, 3}, {0, 4, 1}, {1, 4, 2}, {2, 4, 3}, {3, 4, 0}}};
  return sides[static_cast<int>(shape)];
}

MeshData::Piece side_piece(const MeshData::Piece& piece, const std::vector<int>& vertices) {
  MeshData::Piece side;
  for (const int vertex : vertices) {
    const Index node = piece.nodes[vertex];
    if (std::find(side.nodes.begin(), side.nodes.end(), node) == side.nodes.end()) side.nodes.push_back(node);
  }
  constexpr Shape shapes[] = {Shape::point, Shape::line, Shape::triangle, Shape::quadrilateral};
  side.shape = shapes[side.nodes.size() - 1];
  side.number = piece.number;
  return side;
}

std::vector<Side> free_sides(const MeshData& mesh) {
  const int dimension = dimension_of(mesh);
  std::vector<std::pair<std::array<Index, 4>, Side>> all;
  for (Index p = 0; p < std::ssize(mesh.pieces); ++p) {
    if (dimension_of(mesh.pieces[p].shape) < dimension) continue;
    const auto& sides = abaqus_sides(mesh.pieces[p].shape);
    for (int s = 0; s < std::ssize(sides); ++s) {
      MeshData::Piece side = side_piece(mesh.pieces[p], sides[s]);
      if (dimension_of(side.shape) != dimension - 1) continue;
      std::sort(side.nodes.begin(), side.nodes.end());
      side.nodes.resize(4, -1);
      all.push_back({{side.nodes[0], side.nodes[1], side.nodes[2], side.nodes[3]}, {p, s}});
    }
  }
  std::sort(all.begin(), all.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
  std::vector<Side> result;
  for (std::size_t i = 0; i < all.size(); ++i) {
    const bool is_shared =
        (i > 0 && all[i - 1].first == all[i].first) || (i + 1 < all.size() && all[i + 1].first == all[i].first);
    if (!is_shared) result.push_back(all[i].second);
  }
  return result;
}

}  // namespace lobatto::detail
