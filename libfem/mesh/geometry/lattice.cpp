#include <lobatto/mesh/geometry/lattice.hpp>

#include <map>
#include <mutex>

namespace lobatto::detail {
namespace {

std::vector<Point> whole_nodes(Shape shape, int order);

/// The nodes inside a cell are those of a cell of lower order, moved inwards by one step along each axis.
std::vector<Point> inner_nodes(Shape shape, int order) {
  std::vector<Point> nodes;
  if (shape == Shape::line) {
    for (int i = 0; i < order - 1; ++i) nodes.push_back({static_cast<double>(i), 0, 0});
  } else if (shape == Shape::prism) {
    for (const Point& base : whole_nodes(Shape::triangle, order - 3))
      for (const Point& height : whole_nodes(Shape::line, order - 2)) nodes.push_back({base[0], base[1], height[0]});
  } else {
    const bool box = shape == Shape::quadrilateral || shape == Shape::hexahedron;
    nodes = whole_nodes(shape, order - (box ? 2 : shape == Shape::tetrahedron ? 4 : 3));
  }
  for (Point& node : nodes)
    for (int axis = 0; axis < reference_cell(shape).dimension; ++axis) ++node[axis];
  return nodes;
}

/// The nodes times the order, which makes their coordinates whole numbers.
std::vector<Point> whole_nodes(Shape shape, int order) {
  if (order <= 0) return std::vector<Point>(order == 0 ? 1 : 0);
  const ReferenceCell& cell = reference_cell(shape);
  std::vector<Point> nodes;
  for (const Point& vertex : cell.vertices) nodes.push_back(order * vertex);
  for (int e = cell.vertex_count(); e < cell.entity_count(); ++e)
    for (const Point& inner : inner_nodes(cell.entities[e].shape, order))
      nodes.push_back(cell.embed(e, inner) + (order - 1) * cell.embed(e, {}));
  return nodes;
}

}  // namespace

const std::vector<Point>& lattice(Shape shape, int order) {
  static std::mutex guard;
  static std::map<std::pair<Shape, int>, std::vector<Point>> known;
  const std::lock_guard lock(guard);
  std::vector<Point>& nodes = known[{shape, order}];
  if (nodes.empty())
    for (const Point& node : whole_nodes(shape, order)) nodes.push_back(node / static_cast<double>(order));
  return nodes;
}

int serendipity_count(Shape shape, int order) {
  const ReferenceCell& cell = reference_cell(shape);
  return cell.vertex_count() + (order - 1) * (cell.first[2] - cell.first[1]);
}

}  // namespace lobatto::detail
