#pragma once

#include <lobatto/mesh/topology/mesh_store.hpp>

namespace lobatto::detail {

/// A vertex of a simplex inside a cell.
struct SubVertex {
  GlobalId id = 0;
  Point reference;       ///< In the cell.
  Point position;        ///< In space, if the cell is straight.
  unsigned support = 0;  ///< As bits, the vertices of the least entity of the cell that holds it.
};

std::vector<SubVertex> sub_vertices(const Mesh& mesh, Index cell);

/// The vertex at the centre of a cell's entity. All cells that have the entity give it the same id.
SubVertex centre_of(const Mesh& mesh, Index cell, int entity);

/// A simplex that takes the place of part of a cell for good, with its groups. In a straight cell it is straight too.
CellRecord sub_simplex(const CellRecord& cell, std::span<const SubVertex> vertices);

/// Appends the triangles between `apex` and those parts of a 2D cell's sides that do not lie in line with it.
void append_fan(const Mesh& mesh, Index cell, const SubVertex& apex, std::vector<CellRecord>& cells);

}  // namespace lobatto::detail
