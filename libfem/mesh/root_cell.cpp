#include <lobatto/mesh/root_cell.hpp>

namespace lobatto::detail {

void RootCell::map(std::span<const Point> points, MappedPoints& result) const {
  result.positions.resize(points.size());
  result.jacobians.resize(points.size());
  for (std::size_t q = 0; q < points.size(); ++q) {
    const Image image = vertex_map(shape, vertices, points[q]);
    result.positions[q] = image.position;
    result.jacobians[q] = image.jacobian;
  }
}

void RootCell::write(Message& message) const {
  message.write(shape);
  message.write(id);
  message.write(number);
  message.write_array(vertices.data(), reference_cell(shape).vertex_count());
}

RootCell RootCell::read(Message& message) {
  RootCell root;
  root.shape = message.read<Shape>();
  root.id = message.read<GlobalId>();
  root.number = message.read<GlobalId>();
  message.read_array(root.vertices.data(), reference_cell(root.shape).vertex_count());
  root.affine = is_affine(root.shape, root.vertices);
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
