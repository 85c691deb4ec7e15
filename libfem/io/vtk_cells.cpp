#include <lobatto/io/vtk_cells.hpp>

#include <array>

namespace lobatto::detail {
namespace {

// Nodes are first listed on the lattice of whole numbers, in which an edge of a cell of degree n has n steps.
using Nodes = std::vector<Point>;

void add_edge(const Point& a, const Point& b, int n, Nodes& nodes) {
  for (int i = 1; i < n; ++i) nodes.push_back(a + i * ((b - a) / n));
}

/// The inside of the parallelogram spanned from `origin` to a and b, with the way to a running fastest.
void add_square(const Point& origin, const Point& a, const Point& b, int n, Nodes& nodes) {
  for (int j = 1; j < n; ++j) add_edge(origin + j * ((b - origin) / n), a + j * ((b - origin) / n), n, nodes);
}

/// The corners of the simplex that the inner nodes of a simplex form.
template <std::size_t N>
std::array<Point, N> inner_corners(const std::array<Point, N>& corners, int n) {
  std::array<Point, N> inner = corners;
  for (std::size_t i = 0; i < N; ++i)
    for (const Point& other : corners) inner[i] += (other - corners[i]) / n;
  return inner;
}

void add_triangle(const std::array<Point, 3>& v, int n, Nodes& nodes) {
  nodes.insert(nodes.end(), v.begin(), n == 0 ? v.begin() + 1 : v.end());
  for (int i = 0; i < 3; ++i) add_edge(v[i], v[(i + 1) % 3], n, nodes);
  if (n >= 3) add_triangle(inner_corners(v, n), n - 3, nodes);
}

void add_tetrahedron(const std::array<Point, 4>& v, int n, Nodes& nodes) {
  constexpr int edges[6][2] = {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}};
  constexpr int faces[4][3] = {{0, 1, 3}, {2, 3, 1}, {0, 3, 2}, {0, 2, 1}};
  nodes.insert(nodes.end(), v.begin(), n == 0 ? v.begin() + 1 : v.end());
  for (const auto& edge : edges) add_edge(v[edge[0]], v[edge[1]], n, nodes);
  if (n >= 3)
    for (const auto& face : faces)
      add_triangle(inner_corners<3>({v[face[0]], v[face[1]], v[face[2]]}, n), n - 3, nodes);
  if (n >= 4) add_tetrahedron(inner_corners(v, n), n - 4, nodes);
}

void add_square_edges(const Point* v, int n, Nodes& nodes) {
  constexpr int edges[4][2] = {{0, 1}, {1, 2}, {3, 2}, {0, 3}};
  for (const auto& edge : edges) add_edge(v[edge[0]], v[edge[1]], n, nodes);
}

void add_inner_hexahedron(const Nodes& v, int n, Nodes& nodes) {
  constexpr int faces[6][3] = {{0, 3, 4}, {1, 2, 5}, {0, 1, 4}, {3, 2, 7}, {0, 1, 3}, {4, 5, 7}};
  add_square_edges(&v[0], n, nodes);
  add_square_edges(&v[4], n, nodes);
  for (int i = 0; i < 4; ++i) add_edge(v[i], v[i + 4], n, nodes);
  for (const auto& face : faces) add_square(v[face[0]], v[face[1]], v[face[2]], n, nodes);
  for (int k = 1; k < n; ++k) {
    const Point up = k * Point{0, 0, 1};
    add_square(v[0] + up, v[1] + up, v[3] + up, n, nodes);
  }
}

void add_inner_prism(const Nodes& v, int n, Nodes& nodes) {
  const auto add_layer = [&](int k) {
    for (int j = 1; j < n; ++j)
      for (int i = 1; i + j < n; ++i) nodes.push_back({1.0 * i, 1.0 * j, 1.0 * k});
  };
  for (const int base : {0, 3})
    for (int i = 0; i < 3; ++i) add_edge(v[base + i], v[base + (i + 1) % 3], n, nodes);
  for (int i = 0; i < 3; ++i) add_edge(v[i], v[i + 3], n, nodes);
  add_layer(0);
  add_layer(n);
  for (int i = 0; i < 3; ++i) add_square(v[i], v[(i + 1) % 3], v[i + 3], n, nodes);
  for (int k = 1; k < n; ++k) add_layer(k);
}

Nodes lattice(Shape shape, int n) {
  Nodes v = reference_cell(shape).vertices;
  for (Point& vertex : v) vertex = n * vertex;
  Nodes nodes;
  if (shape == Shape::triangle) {
    add_triangle({v[0], v[1], v[2]}, n, nodes);
  } else if (shape == Shape::tetrahedron) {
    add_tetrahedron({v[0], v[1], v[2], v[3]}, n, nodes);
  } else {
    nodes = v;
    if (shape == Shape::line) add_edge(v[0], v[1], n, nodes);
    if (shape == Shape::hexahedron) add_inner_hexahedron(v, n, nodes);
    if (shape == Shape::prism) add_inner_prism(v, n, nodes);
    if (shape == Shape::quadrilateral) {
      add_square_edges(v.data(), n, nodes);
      add_square(v[0], v[1], v[3], n, nodes);
    }
  }
  return nodes;
}

}  // namespace

std::uint8_t vtk_cell_type(Shape shape) {
  constexpr std::uint8_t types[] = {1, 68, 69, 70, 71, 72, 73, 72};
  return types[static_cast<int>(shape)];
}

std::vector<Point> vtk_nodes(Shape shape, int degree) {
  Nodes nodes = lattice(shape == Shape::pyramid ? Shape::hexahedron : shape, degree);
  for (Point& x : nodes) {
    x = x / degree;
    if (shape == Shape::pyramid) x = {x[0] * (1 - x[2]), x[1] * (1 - x[2]), x[2]};
  }
  return nodes;
}

}  // namespace lobatto::detail
