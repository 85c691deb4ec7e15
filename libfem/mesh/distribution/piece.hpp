#pragma once

#include <optional>

#include <lobatto/mesh/topology/root_cell.hpp>

namespace lobatto::detail {

/// A piece of a user's mesh without its repeated vertices.
struct Outline {
  Shape shape = Shape::point;
  std::array<Index, max_cell_vertices> points{};  ///< Positions in MeshData::points.
};

/// The shape that a piece with repeated vertices really has, which may be of lower dimension; nothing if there is none.
std::optional<Outline> outline(const MeshData::Piece& piece);

/// The cell that a piece describes, with the vertices of `outline`. Coordinates beyond its dimension are dropped.
RootCell root_of(const MeshData& data, const MeshData::Piece& piece, const Outline& outline);

}  // namespace lobatto::detail
