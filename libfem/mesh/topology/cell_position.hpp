#pragma once

#include <lobatto/mesh/topology/root_cell.hpp>

// Where a cell lies. Coordinates in its root lose the digits of a tiny cell, unless that lies at the root's first
// vertex, while coordinates in space keep them at the origin. So a cell is placed by its vertices wherever it can be.

namespace lobatto::detail {

/// A part of a root that is shorter than this, in the root's coordinates, is straight to round-off.
inline constexpr double tiny_extent = 1e-9;

/// Whether a cell's map is the one of lowest order through its vertices: its root is affine, or it is tiny.
bool is_placed_by_vertices(const RootCell& root, std::span<const Point> corners);
bool is_placed_by_vertices(const CellRecord& cell);

Point vertex_position(const CellRecord& cell, int vertex);
bool is_affine(const CellRecord& cell);

/// Removes round-off from the positions that a map has given to points of a reference cell, where a coordinate is zero,
/// or the least or greatest of the vertices, but for that. So a point on the side x = 0 has x = 0, one at a vertex at
/// the origin is the origin, and one inside the cell is neither. `is_straight` says that the map is the one of lowest
/// order through the vertices.
void snap(std::span<const Point> vertices, bool is_straight, Shape shape, std::span<const Point> reference,
          std::span<Point> positions);

}  // namespace lobatto::detail
