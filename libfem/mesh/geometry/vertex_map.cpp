#include <lobatto/mesh/geometry/vertex_map.hpp>

#include <algorithm>

namespace lobatto::detail {

Point off_apex(Shape shape, const Point& x) {
  constexpr double gap = 0x1p-50;
  return shape == Shape::pyramid && std::abs(1 - x[2]) < gap ? Point{gap / 2, gap / 2, 1 - gap} : x;
}

std::array<Jet, max_cell_vertices> vertex_functions(Shape shape, const Point& point) {
  const Vector<Jet, 3> at = coordinates(off_apex(shape, point));
  const Jet &x = at[0], &y = at[1], &z = at[2];
  switch (shape) {
    case Shape::point:
      return {1};
    case Shape::line:
      return {1 - x, x};
    case Shape::triangle:
      return {1 - x - y, x, y};
    case Shape::quadrilateral:
      return {(1 - x) * (1 - y), x * (1 - y), x * y, (1 - x) * y};
    case Shape::tetrahedron:
      return {1 - x - y - z, x, y, z};
    case Shape::hexahedron: {
      const Jet a = (1 - x) * (1 - y), b = x * (1 - y), c = x * y, d = (1 - x) * y, w = 1 - z;
      return {a * w, b * w, c * w, d * w, a * z, b * z, c * z, d * z};
    }
    case Shape::prism: {
      const Jet a = 1 - x - y, w = 1 - z;
      return {a * w, x * w, y * w, a * z, x * z, y * z};
    }
    case Shape::pyramid: {
      const Jet twist = x * y / (1 - z);
      return {1 - x - y - z + twist, x - twist, twist, y - twist, z};
    }
  }
  return {};
}

VertexMap::VertexMap(Shape shape, const Corners& corners)
    : shape_(shape), origin_(corners[0]), edges_(transpose(edge_matrix(shape, corners))) {
  const Corners& v = corners;
  if (shape == Shape::quadrilateral || shape == Shape::hexahedron || shape == Shape::pyramid)
    xy_ = v[2] - v[3] - edges_[0];
  if (shape == Shape::prism) {
    xz_ = v[4] - v[3] - edges_[0];
    yz_ = v[5] - v[3] - edges_[1];
  }
  if (shape == Shape::hexahedron) {
    xz_ = v[5] - v[4] - edges_[0];
    yz_ = v[7] - v[4] - edges_[1];
    xyz_ = (v[6] - v[7]) - (v[5] - v[4]) - xy_;
  }
}

void VertexMap::operator()(std::span<const Point> points, MappedPoints& result) const {
  result.positions.resize(points.size());
  result.jacobians.resize(points.size());
  const VertexMap map = *this;  // A copy, which the results cannot alias.
  for (std::size_t q = 0; q < points.size(); ++q) {
    const Image image = map(points[q]);
    result.positions[q] = image.position;
    result.jacobians[q] = image.jacobian;
  }
}

Image VertexMap::on_pyramid(const Point& at) const {
  const Vector<Jet, 3> x = coordinates(off_apex(shape_, at));
  Image image;
  for (int axis = 0; axis < 3; ++axis) image.add(x[axis], edges_[axis]);
  image.add(x[0] * x[1] / (1 - x[2]), xy_);
  image.position += origin_;
  return image;
}

Matrix3 edge_matrix(Shape shape, const Corners& corners) {
  constexpr int along[8][3] = {{0, 0, 0}, {1, 0, 0}, {1, 2, 0}, {1, 3, 0}, {1, 2, 3}, {1, 3, 4}, {1, 2, 3}, {1, 3, 4}};
  return transpose(generate<3>([&](int axis) { return corners[along[static_cast<int>(shape)][axis]] - corners[0]; }));
}

double extent(Shape shape, const Corners& corners) {
  double most = 0;
  for (int v = 1, n = reference_cell(shape).vertex_count(); v < n; ++v)
    most = std::max(most, norm(corners[v] - corners[0]));
  return most;
}

bool is_affine(Shape shape, const Corners& corners) {
  const ReferenceCell& cell = reference_cell(shape);
  if (cell.is_simplex()) return true;
  const Matrix3 edges = edge_matrix(shape, corners);
  double shortest = extent(shape, corners);
  for (int axis = 0; axis < cell.dimension; ++axis) shortest = std::min(shortest, norm(transpose(edges)[axis]));
  const double tolerance = 1e-11 * shortest + std::min(1e-15 * norm(corners[0]), 1e-6 * shortest);
  for (int v = 0; v < cell.vertex_count(); ++v)
    if (norm(corners[v] - corners[0] - edges * cell.vertices[v]) > tolerance) return false;
  return true;
}

Corners reference_corners(Shape shape) {
  Corners corners{};
  std::ranges::copy(reference_cell(shape).vertices, corners.begin());
  return corners;
}

int entity_with_vertices(Shape shape, unsigned mask) {
  static const auto table = [] {
    std::array<std::array<int, 256>, 8> entities{};
    for (int s = 0; s < 8; ++s) {
      entities[s].fill(-1);
      const ReferenceCell& cell = reference_cell(static_cast<Shape>(s));
      for (int e = 0; e < cell.entity_count(); ++e) {
        unsigned bits = 0;
        for (const int v : cell.entities[e].vertices) bits |= 1U << v;
        entities[s][bits] = e;
      }
    }
    return entities;
  }();
  return table[static_cast<int>(shape)][mask];
}

}  // namespace lobatto::detail
