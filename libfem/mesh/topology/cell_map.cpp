#include <lobatto/mesh/topology/cell_position.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>

namespace lobatto {
namespace {

using detail::Corners;

void map_straight(const Mesh& mesh, Index cell, std::span<const Point> reference, MappedPoints& result) {
  const Shape shape = mesh.cell_shape(cell);
  const Corners vertices = detail::vertex_positions(mesh, cell);
  if (mesh.is_affine(cell)) {
    const Matrix3 edges = detail::edge_matrix(shape, vertices);
    result.positions.resize(reference.size());
    result.jacobians.assign(reference.size(), edges);
    for (std::size_t q = 0; q < reference.size(); ++q) result.positions[q] = vertices[0] + edges * reference[q];
  } else {
    detail::VertexMap(shape, vertices)(reference, result);
  }
  detail::snap(std::span(vertices).first(reference_cell(shape).vertex_count()), true, shape, reference,
               result.positions);
}

void snap_to_root(const detail::RootCell& root, Shape shape, std::span<const Point> reference, MappedPoints& result) {
  const auto vertices = std::span(root.vertices).first(reference_cell(root.shape).vertex_count());
  detail::snap(vertices, root.is_straight(), shape, reference, result.positions);
}

/// The root's map after the map to the cell's corners in the root.
void map_part(const Mesh& mesh, Index cell, std::span<const Point> reference, MappedPoints& result) {
  const Shape shape = mesh.cell_shape(cell);
  Corners corners{};
  std::ranges::copy(mesh.store().corners[cell], corners.begin());
  thread_local MappedPoints inner;
  detail::VertexMap(shape, corners)(reference, inner);
  detail::snap(std::span(corners).first(reference_cell(shape).vertex_count()), true, shape, reference, inner.positions);
  mesh.store().cells[cell].root->map(inner.positions, result);
  for (std::size_t q = 0; q < reference.size(); ++q) result.jacobians[q] = result.jacobians[q] * inner.jacobians[q];
  snap_to_root(*mesh.store().cells[cell].root, shape, reference, result);
}

void fill_unused_axes(int dimension, MappedPoints& result) {
  for (int axis = dimension; axis < 3; ++axis)
    for (Matrix3& jacobian : result.jacobians) jacobian[axis][axis] = 1;
}

}  // namespace

void Mesh::map(Index cell, std::span<const Point> reference, MappedPoints& result) const {
  const detail::RootCell& root = *store_->cells[cell].root;
  if (detail::is_placed_by_vertices(root, store_->corners[cell])) {
    map_straight(*this, cell, reference, result);
  } else if (store_->corners[cell].empty()) {
    root.map(reference, result);
    snap_to_root(root, root.shape, reference, result);
  } else {
    map_part(*this, cell, reference, result);
  }
  fill_unused_axes(dimension(), result);
}

void Mesh::map(Index cell, const Quadrature& rule, MappedPoints& result) const {
  const detail::RootCell& root = *store_->cells[cell].root;
  if (root.order == 1 || !store_->corners[cell].empty()) return map(cell, rule.points, result);
  root.map_lasting(rule.points, result);
  snap_to_root(root, root.shape, rule.points, result);
  fill_unused_axes(dimension(), result);
}

}  // namespace lobatto
