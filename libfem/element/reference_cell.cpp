#include <lobatto/element/reference_cell.hpp>

#include <algorithm>
#include <array>

namespace lobatto {
namespace {

using VertexLists = std::vector<std::vector<int>>;

Point outward_normal(const ReferenceCell& cell, int facet) {
  const Point n = cross(cell.dimension > 1 ? cell.tangent(facet, 0) : identity[1],
                        cell.dimension > 2 ? cell.tangent(facet, 1) : identity[2]);
  return std::copysign(1 / norm(n), dot(n, cell.embed(facet, {}) - cell.centre())) * n;
}

/// `lower` holds the reference cells of the shapes that come before `shape`.
ReferenceCell make_cell(const std::vector<ReferenceCell>& lower, Shape shape, int dimension, double measure,
                        std::vector<Point> vertices, const VertexLists& edges = {}, const VertexLists& faces = {}) {
  ReferenceCell cell{shape, dimension, measure, std::move(vertices)};
  std::vector<int> all;
  for (int v = 0; v < std::ssize(cell.vertices); ++v) {
    all.push_back(v);
    cell.entities.push_back({Shape::point, 0, {v}});
  }
  for (const auto& edge : edges) cell.entities.push_back({Shape::line, 1, edge});
  for (const auto& face : faces)
    cell.entities.push_back({face.size() == 3 ? Shape::triangle : Shape::quadrilateral, 2, face});
  if (dimension > 0) cell.entities.push_back({shape, dimension, all});

  for (const auto& entity : cell.entities)
    for (int d = entity.dimension + 1; d < 5; ++d) ++cell.first[d];

  for (auto& entity : cell.entities) {
    const auto& parts = entity.shape == shape ? cell.entities : lower[static_cast<int>(entity.shape)].entities;
    for (const auto& part : parts) {
      std::vector<int> wanted;
      for (const int v : part.vertices) wanted.push_back(entity.vertices[v]);
      const auto match = std::ranges::find_if(
          cell.entities, [&](const auto& other) { return std::ranges::is_permutation(other.vertices, wanted); });
      entity.closure.push_back(static_cast<int>(match - cell.entities.begin()));
    }
  }
  for (int facet = dimension > 0 ? cell.first_facet() : 0; facet < cell.interior(); ++facet)
    cell.entities[facet].normal = outward_normal(cell, facet);
  return cell;
}

std::vector<ReferenceCell> make_cells() {
  const Point o{0, 0, 0}, x{1, 0, 0}, y{0, 1, 0}, z{0, 0, 1};
  std::vector<ReferenceCell> cells;
  cells.push_back(make_cell(cells, Shape::point, 0, 1, {o}));
  cells.push_back(make_cell(cells, Shape::line, 1, 1, {o, x}));
  cells.push_back(make_cell(cells, Shape::triangle, 2, 0.5, {o, x, y}, {{0, 1}, {1, 2}, {2, 0}}));
  cells.push_back(make_cell(cells, Shape::quadrilateral, 2, 1, {o, x, x + y, y}, {{0, 1}, {1, 2}, {2, 3}, {3, 0}}));
  cells.push_back(make_cell(cells, Shape::tetrahedron, 3, 1.0 / 6, {o, x, y, z},
                            {{0, 1}, {1, 2}, {2, 0}, {3, 0}, {3, 2}, {3, 1}},
                            {{0, 2, 1}, {0, 1, 3}, {0, 3, 2}, {3, 1, 2}}));
  cells.push_back(
      make_cell(cells, Shape::hexahedron, 3, 1, {o, x, x + y, y, z, x + z, x + y + z, y + z},
                {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 5}, {2, 3}, {2, 6}, {3, 7}, {4, 5}, {4, 7}, {5, 6}, {6, 7}},
                {{0, 3, 2, 1}, {0, 1, 5, 4}, {0, 4, 7, 3}, {1, 2, 6, 5}, {2, 3, 7, 6}, {4, 5, 6, 7}}));
  cells.push_back(make_cell(cells, Shape::prism, 3, 0.5, {o, x, y, z, x + z, y + z},
                            {{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 4}, {2, 5}, {3, 4}, {3, 5}, {4, 5}},
                            {{0, 2, 1}, {3, 4, 5}, {0, 1, 4, 3}, {0, 3, 5, 2}, {1, 2, 5, 4}}));
  cells.push_back(make_cell(cells, Shape::pyramid, 3, 1.0 / 3, {o, x, x + y, y, z},
                            {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 4}, {2, 3}, {2, 4}, {3, 4}},
                            {{0, 1, 4}, {3, 0, 4}, {1, 2, 4}, {2, 3, 4}, {0, 3, 2, 1}}));
  return cells;
}

}  // namespace

std::string_view to_string(Shape shape) {
  constexpr std::array names{"point",       "line",       "triangle", "quadrilateral",
                             "tetrahedron", "hexahedron", "prism",    "pyramid"};
  return names[static_cast<int>(shape)];
}

const ReferenceCell& reference_cell(Shape shape) {
  static const std::vector<ReferenceCell> cells = make_cells();
  return cells[static_cast<int>(shape)];
}

Point ReferenceCell::centre() const {
  Point sum;
  for (const Point& vertex : vertices) sum += vertex;
  return sum / static_cast<double>(vertices.size());
}

Point ReferenceCell::tangent(int entity, int axis) const {
  if (entity == interior()) return identity[axis];
  const auto& corners = entities[entity].vertices;
  return vertices[axis == 0 ? corners[1] : corners.back()] - vertices[corners[0]];
}

Point ReferenceCell::embed(int entity, const Point& local) const {
  Point x = vertices[entities[entity].vertices[0]];
  for (int axis = 0; axis < entities[entity].dimension; ++axis) x += local[axis] * tangent(entity, axis);
  return x;
}

double ReferenceCell::excess(const Point& x) const {
  double most = -1;
  for (int facet = first_facet(); facet < interior(); ++facet)
    most = std::max(most, dot(normal(facet), x - vertices[entities[facet].vertices[0]]));
  return most;
}

}  // namespace lobatto
