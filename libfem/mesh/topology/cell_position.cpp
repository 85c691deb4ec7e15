#include <lobatto/mesh/topology/cell_position.hpp>

#include <algorithm>
#include <limits>

namespace lobatto::detail {

bool is_placed_by_vertices(const RootCell& root, std::span<const Point> corners) {
  const auto is_near = [&](const Point& corner) { return norm(corner - corners[0]) < tiny_extent; };
  return root.affine || (!corners.empty() && std::ranges::all_of(corners, is_near));
}

bool is_placed_by_vertices(const CellRecord& cell) {
  return is_placed_by_vertices(*cell.root, std::span(cell.corners).first(reference_cell(cell.shape).vertex_count()));
}

Point vertex_position(const CellRecord& cell, int vertex) {
  if (!cell.positions.empty() && is_placed_by_vertices(cell)) return cell.positions[vertex];
  const RootCell& root = *cell.root;
  Point position = root_position(root, cell.corners[vertex]);
  const auto vertices = std::span(root.vertices).first(reference_cell(root.shape).vertex_count());
  if (std::ranges::count(vertices, position) == 0)
    snap(vertices, false, root.shape, {&cell.corners[vertex], 1}, {&position, 1});
  return position;
}

bool is_affine(const CellRecord& cell) {
  if (!cell.root->affine) return false;
  if (cell.positions.empty()) return is_affine(cell.shape, cell.corners);
  Corners positions{};
  std::ranges::copy(cell.positions, positions.begin());
  return is_affine(cell.shape, positions);
}

void snap(std::span<const Point> vertices, bool is_straight, Shape shape, std::span<const Point> reference,
          std::span<Point> positions) {
  constexpr double epsilon = std::numeric_limits<double>::epsilon();
  for (int axis = 0; axis < 3; ++axis) {
    double low = vertices[0][axis], high = low;
    for (const Point& vertex : vertices) {
      low = std::min(low, vertex[axis]);
      high = std::max(high, vertex[axis]);
    }
    if (low == high) continue;
    // A straight map starts from the first vertex, and has no round-off near a zero there.
    const auto tolerance = [&](double target) {
      return epsilon * (2 * std::abs(target) + 16 * (is_straight ? std::abs(vertices[0][axis] - target) : high - low));
    };
    const double near_low = tolerance(low), near_high = tolerance(high), near_zero = low * high < 0 ? tolerance(0) : 0;
    for (std::size_t q = 0; q < positions.size(); ++q) {
      double& x = positions[q][axis];
      const bool is_low = std::abs(x - low) < near_low, is_high = std::abs(x - high) < near_high;
      if (!is_low && !is_high && !(std::abs(x) < near_zero)) continue;
      if (reference_cell(shape).excess(reference[q]) > -2 * epsilon)
        x = is_low ? low : is_high ? high : 0;
      else if (is_low || is_high)
        x = is_low ? low + near_low : high - near_high;
    }
  }
}

}  // namespace lobatto::detail
