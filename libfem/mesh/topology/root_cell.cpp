#include <lobatto/mesh/topology/root_cell.hpp>

#include <lobatto/core/blas.hpp>
#include <lobatto/element/memo.hpp>
#include <lobatto/mesh/geometry/isoparametric.hpp>
#include <lobatto/mesh/geometry/lattice.hpp>

namespace lobatto::detail {
namespace {

/// All but the polynomial.
void map_vertices_and_sides(const RootCell& root, std::span<const Point> points, MappedPoints& result) {
  VertexMap(root.shape, root.vertices)(points, result);
  for (const RootCell::Side& side : root.sides) side.bulge.add_to(side.blend, points, result);
}

/// Adds the polynomial at the points from `first` on.
void add_polynomial(const RootCell& root, const Dense& table, std::size_t first, MappedPoints& result) {
  thread_local Dense product;
  product.resize(3, table.columns());
  const ConstDenseView coefficients{root.polynomial[0].entries, 3, table.rows(), 3};
  multiply(1, coefficients, Op::plain, table, Op::plain, 0, product);
  for (int q = 0; q < table.columns() / 4; ++q) {
    for (int i = 0; i < 3; ++i) {
      result.positions[first + q][i] += product(i, 4 * q);
      for (int j = 0; j < 3; ++j) result.jacobians[first + q][i][j] += product(i, 4 * q + 1 + j);
    }
  }
}

}  // namespace

void RootCell::curve(int new_order, std::vector<Point> nodes) {
  const std::vector<Point>& at = lattice(shape, new_order);
  double most = 0;
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    nodes[i] -= vertex_map(shape, vertices, at[i]).position;
    most = std::max(most, norm(nodes[i]));
  }
  if (most <= 1e-10 * extent(shape, vertices) + 1e-15 * norm(vertices[0])) return;
  affine = false;
  order = new_order;
  polynomial = interpolate_geometry(shape, order, std::move(nodes));
}

void RootCell::add(std::vector<int> corners, Bulge bulge) {
  affine = false;
  Blend blend(shape, corners);
  sides.push_back({std::move(corners), std::move(bulge), std::move(blend)});
}

void RootCell::map(std::span<const Point> points, MappedPoints& result) const {
  map_vertices_and_sides(*this, points, result);
  constexpr std::size_t batch = 32;  // Keeps the table in the cache.
  thread_local Dense table;
  for (std::size_t first = 0; order > 1 && first < points.size(); first += batch) {
    tabulate_geometry(shape, order, points.subspan(first, std::min(batch, points.size() - first)), table);
    add_polynomial(*this, table, first, result);
  }
}

void RootCell::map_lasting(std::span<const Point> points, MappedPoints& result) const {
  constexpr std::size_t largest_table = 1 << 18;
  if (order == 1 || points.size() * polynomial.size() > largest_table) return map(points, result);
  static Memo<std::tuple<const Point*, Shape, int>, Dense> tables;
  const Dense& table = tables.get({points.data(), shape, order}, [&] {
    Dense made;
    tabulate_geometry(shape, order, points, made);
    return made;
  });
  map_vertices_and_sides(*this, points, result);
  add_polynomial(*this, table, 0, result);
}

void RootCell::write(Message& message) const {
  message.write(shape);
  message.write(id);
  message.write(number);
  message.write_array(vertices.data(), reference_cell(shape).vertex_count());
  message.write(static_cast<std::uint8_t>(order));
  if (order > 1) message.write_list(polynomial);
  message.write(static_cast<std::uint8_t>(sides.size()));
  for (const Side& side : sides) {
    message.write_list(side.corners);
    message.write(side.bulge.shape);
    message.write<std::int32_t>(side.bulge.degree);
    message.write_list(side.bulge.coefficients);
    message.write(side.bulge.error);
  }
}

RootCell RootCell::read(Message& message) {
  RootCell root;
  root.shape = message.read<Shape>();
  root.id = message.read<GlobalId>();
  root.number = message.read<GlobalId>();
  message.read_array(root.vertices.data(), reference_cell(root.shape).vertex_count());
  root.order = message.read<std::uint8_t>();
  root.affine = root.order == 1 && is_affine(root.shape, root.vertices);
  if (root.order > 1) message.read_list(root.polynomial);
  for (int left = message.read<std::uint8_t>(); left > 0; --left) {
    std::vector<int> corners;
    message.read_list(corners);
    Bulge bulge{message.read<Shape>(), message.read<std::int32_t>()};
    message.read_list(bulge.coefficients);
    bulge.error = message.read<double>();
    root.add(std::move(corners), std::move(bulge));
  }
  return root;
}

RootCell straight_root(Shape shape, GlobalId id, GlobalId number, const Corners& vertices) {
  return {shape, is_affine(shape, vertices), id, number, vertices};
}

Point root_position(const RootCell& root, const Point& reference) {
  const ReferenceCell& cell = reference_cell(root.shape);
  for (int v = 0; v < cell.vertex_count(); ++v)
    if (reference == cell.vertices[v]) return root.vertices[v];
  thread_local MappedPoints mapped;
  root.map({&reference, 1}, mapped);
  return mapped.positions[0];
}

Shape root_shape(const RootCell& root) { return root.shape; }

GlobalId root_id(const RootCell& root) { return root.id; }

}  // namespace lobatto::detail
