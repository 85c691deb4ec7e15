#pragma once

#include <lobatto/mesh/cell_record.hpp>
#include <lobatto/mesh/vertex_map.hpp>

namespace lobatto::detail {

struct RootCell {
  Shape shape = Shape::line;
  bool affine = true;
  GlobalId id = 0;
  GlobalId number = 0;  ///< The user's, for messages.
  Corners vertices{};

  /// Unused columns of the Jacobians are zero.
  void map(std::span<const Point> points, MappedPoints& result) const;

  void write(Message& message) const;
  static RootCell read(Message& message);
};

/// The straight cell with these vertices.
RootCell straight_root(Shape shape, GlobalId id, GlobalId number, const Corners& vertices);

/// The record of a cell that is its own root.
CellRecord root_record(RootCell root, const std::array<GlobalId, max_cell_vertices>& vertices);

/// Puts the vertices of a simplex in the order of their ids.
void sort_vertices(CellRecord& cell);

}  // namespace lobatto::detail
