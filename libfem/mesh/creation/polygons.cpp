#include <lobatto/mesh/creation/polygons.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/element/polygon.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>

namespace lobatto::detail {
namespace {

using Triangle = std::array<int, 3>;

/// The angle by which an outline turns at a vertex.
double turn_at(const std::vector<Point>& outline, std::size_t k) {
  const std::size_t n = outline.size();
  const Point in = outline[k] - outline[(k + n - 1) % n], out = outline[(k + 1) % n] - outline[k];
  return std::atan2(std::abs(cross(in, out)[2]), dot(in, out));
}

/// Whether a corner is nearly flat, but not quite. There Wachspress's functions have a thin layer of unbounded energy.
bool has_flat_corner(const std::vector<Point>& outline) {
  constexpr double one_degree = std::numbers::pi / 180;
  const std::vector<double> heights = prominences(outline);
  for (std::size_t k = 0; k < outline.size(); ++k)
    if (heights[k] >= least_prominence ? turn_at(outline, k) < one_degree : turn_at(outline, k) > 1e-4) return true;
  return false;
}

/// The positions of a polygon's vertices, once it is known to be sound.
std::vector<Point> outline_of(const MeshData& data, const MeshData::Polygon& polygon, GlobalId number) {
  const auto refuse = [&](const std::string& fault) {
    throw InputError(fmt::format("cell {} of {}, a polygon, {}", number, data.source, fault));
  };
  const std::size_t n = polygon.nodes.size();
  if (n < 3) refuse(fmt::format("has {} nodes; it needs at least 3", n));
  std::vector<Point> outline;
  for (const Index node : polygon.nodes) {
    if (node < 0 || node >= std::ssize(data.points))
      refuse(fmt::format("has the node {}, but there are {} points, numbered from 0", node, data.points.size()));
    const Point x{data.points[node][0], data.points[node][1], 0};
    if (!std::isfinite(norm(x))) refuse(fmt::format("has a node at {}; coordinates must be finite", to_string(x, 2)));
    if (std::ranges::count(outline, x) > 0) refuse(fmt::format("has two vertices at {}", to_string(x, 2)));
    outline.push_back(x);
  }

  const std::vector<double> heights = prominences(outline);
  double turning = 0;
  for (std::size_t k = 0; k < n; ++k) {
    if (!std::isfinite(heights[k])) refuse("has no area. Check its nodes and their order");
    if (heights[k] < -10 * least_prominence)
      refuse(
          fmt::format("is not convex at {}. Check the order of its nodes, or cut it there", to_string(outline[k], 2)));
    turning += turn_at(outline, k);
  }
  if (turning > 3 * std::numbers::pi) refuse("crosses itself. Check the order of its nodes");
  return outline;
}

/// Of all ways to cut a convex polygon along diagonals, the one with the least sum of its triangles' aspect ratios.
std::vector<Triangle> triangles_of(const std::vector<Point>& x) {
  const int n = static_cast<int>(x.size());
  struct Choice {
    double cost = 0;
    int apex = 0;
  };
  std::vector best(n, std::vector<Choice>(n));  // For the part from vertex i to vertex j.
  for (int span = 2; span < n; ++span)
    for (int i = 0, j = span; j < n; ++i, ++j)
      for (int k = i + 1; k < j; ++k) {
        const Point a = x[k] - x[i], b = x[j] - x[k], c = a + b;
        const double cost = best[i][k].cost + best[k][j].cost + (dot(a, a) + dot(b, b) + dot(c, c)) / norm(cross(a, b));
        if (k == i + 1 || cost < best[i][j].cost) best[i][j] = {cost, k};
      }
  std::vector<Triangle> triangles{{0, best[0][n - 1].apex, n - 1}};
  for (std::size_t t = 0; t < triangles.size(); ++t)
    for (int side = 0; side < 2; ++side)
      if (const int i = triangles[t][side], j = triangles[t][side + 1]; j > i + 1)
        triangles.push_back({i, best[i][j].apex, j});
  return triangles;
}

}  // namespace

CutPolygons::CutPolygons(const MeshData& given, MPI_Comm comm) : given_(given) {
  collectively(comm, [&] {
    if (given.polygons.empty()) return;
    const auto is_solid = [](const MeshData::Piece& piece) { return reference_cell(piece.shape).dimension == 3; };
    if (std::ranges::any_of(given.pieces, is_solid))
      throw InputError(fmt::format("{} has polygons beside solid cells; polygons are cells in 2D", given.source));
    cut_ = given;
    for (GlobalId count = std::ssize(given.pieces); const MeshData::Polygon& polygon : given.polygons) {
      const GlobalId number = polygon.number >= 0 ? polygon.number : count;
      ++count;
      const std::vector<Point> outline = outline_of(given, polygon, number);
      const bool is_element = !has_flat_corner(outline);
      for (const Triangle& triangle : triangles_of(outline)) {
        cut_->pieces.push_back({.shape = Shape::triangle, .groups = polygon.groups, .number = number});
        beyond_.emplace_back();
        for (int k = 0; const Index node : polygon.nodes)
          (std::ranges::count(triangle, k++) > 0 ? cut_->pieces.back().nodes : beyond_.back()).push_back(node);
        if (!is_element) beyond_.back().clear();
      }
    }
  });
}

std::span<const Index> CutPolygons::beyond(const MeshData::Piece& piece) const {
  const auto triangle = &piece - data().pieces.data() - std::ssize(given_.pieces);
  return triangle < 0 ? std::span<const Index>() : beyond_[triangle];
}

Mesh with_whole_polygons(const Mesh& mesh) {
  if (!mesh.has_side_nodes()) return mesh;
  const auto corners = [&](Index cell) { return mesh.entity_vertices(mesh.entity_of(cell)); };
  std::vector<CellRecord> cells = owned_records(mesh);
  bool changed = false;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    if (cells[cell].polygon.empty()) continue;
    const auto is_node = [&](Index vertex) { return std::ranges::count(mesh.entity_cells(vertex), cell) > 0; };
    for (const Index other : mesh.entity_cells(corners(cell)[0])) {
      if (!std::ranges::all_of(corners(other), is_node)) continue;
      for (const SideVertex& node : mesh.side_nodes(other)) {
        if (is_node(node.vertex)) continue;
        cells[cell].polygon.push_back({mesh.vertex_id(node.vertex), mesh.position(node.vertex)});
        changed = true;
      }
    }
  }
  return any(mesh.comm(), changed) ? mesh_from_records(mesh, std::move(cells)) : mesh;
}

}  // namespace lobatto::detail
