#include <lobatto/mesh/topology/mesh_store.hpp>

namespace lobatto {
namespace {

using detail::Corners;

void map_straight(const Mesh& mesh, Index cell, std::span<const Point> reference, MappedPoints& result) {
  const Shape shape = mesh.cell_shape(cell);
  const Corners vertices = detail::vertex_positions(mesh, cell);
  if (!mesh.is_affine(cell)) return detail::VertexMap(shape, vertices)(reference, result);
  const Matrix3 edges = detail::edge_matrix(shape, vertices);
  result.positions.resize(reference.size());
  result.jacobians.assign(reference.size(), edges);
  for (std::size_t q = 0; q < reference.size(); ++q) result.positions[q] = vertices[0] + edges * reference[q];
}

/// The root's map after the map to the cell's corners in the root.
void map_part(const Mesh& mesh, Index cell, std::span<const Point> reference, MappedPoints& result) {
  const Shape shape = mesh.cell_shape(cell);
  Corners corners{};
  std::ranges::copy(mesh.store().corners[cell], corners.begin());
  thread_local MappedPoints inner;
  detail::VertexMap(shape, corners)(reference, inner);
  mesh.store().cells[cell].root->map(inner.positions, result);
  for (std::size_t q = 0; q < reference.size(); ++q) result.jacobians[q] = result.jacobians[q] * inner.jacobians[q];
}

void fill_unused_axes(int dimension, MappedPoints& result) {
  for (int axis = dimension; axis < 3; ++axis)
    for (Matrix3& jacobian : result.jacobians) jacobian[axis][axis] = 1;
}

}  // namespace

void Mesh::map(Index cell, std::span<const Point> reference, MappedPoints& result) const {
  const detail::RootCell& root = *store_->cells[cell].root;
  if (root.affine) {
    map_straight(*this, cell, reference, result);
  } else if (store_->corners[cell].empty()) {
    root.map(reference, result);
  } else {
    map_part(*this, cell, reference, result);
  }
  fill_unused_axes(dimension(), result);
}

void Mesh::map(Index cell, const Quadrature& rule, MappedPoints& result) const {
  const detail::RootCell& root = *store_->cells[cell].root;
  if (root.order == 1 || !store_->corners[cell].empty()) return map(cell, rule.points, result);
  root.map_lasting(rule.points, result);
  fill_unused_axes(dimension(), result);
}

}  // namespace lobatto
