#pragma once

#include <lobatto/mesh/geometry/lattice.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>

#include "mesh/samples.hpp"

namespace lobatto::testing {

using Warp = std::function<Point(const Point&)>;

/// The cells of a mesh on one rank, of a given order and with their nodes moved.
inline MeshData warped(const Mesh& mesh, int order, bool complete, const Warp& warp) {
  MeshData data;
  for (Index v = 0; v < mesh.first_entity(1); ++v) data.points.push_back(warp(mesh.position(v)));
  MappedPoints mapped;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const Shape shape = mesh.cell_shape(cell);
    const auto vertices = mesh.entity_vertices(mesh.entity_of(cell));
    MeshData::Piece piece{shape, {vertices.begin(), vertices.end()}, {}, order};
    mesh.map(cell, detail::lattice(shape, order), mapped);
    const auto count = complete ? std::ssize(mapped.positions) : detail::serendipity_count(shape, order);
    for (auto i = std::ssize(vertices); i < count; ++i) {
      piece.nodes.push_back(static_cast<Index>(data.points.size()));
      data.points.push_back(warp(mapped.positions[i]));
    }
    data.pieces.push_back(piece);
  }
  return data;
}

/// Points of an entity, in an order on which all its cells agree.
inline std::vector<Point> points_of(const Mesh& mesh, Index entity, Index cell) {
  detail::Corners corners{};
  std::ranges::transform(mesh.entity_vertices(entity), corners.begin(), [&](Index vertex) {
    return reference_cell(mesh.cell_shape(cell)).vertices[detail::local_entity(mesh, cell, vertex)];
  });
  std::vector<Point> points = detail::lattice(mesh.entity_shape(entity), 7);
  for (Point& x : points) x = detail::vertex_map(mesh.entity_shape(entity), corners, x).position;
  MappedPoints mapped;
  mesh.map(cell, points, mapped);
  return mapped.positions;
}

inline void expect_watertight(const Mesh& mesh) {
  double gap = 0;
  for (Index facet = mesh.first_entity(mesh.dimension() - 1); facet < mesh.first_entity(mesh.dimension()); ++facet) {
    const auto cells = mesh.entity_cells(facet);
    const auto a = points_of(mesh, facet, cells.front()), b = points_of(mesh, facet, cells.back());
    for (std::size_t q = 0; q < a.size(); ++q) gap = std::max(gap, norm(a[q] - b[q]));
  }
  EXPECT_LT(gap, 1e-13 * std::max(1.0, mesh.diameter() / 5));
}

}  // namespace lobatto::testing
