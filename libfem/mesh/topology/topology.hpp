#pragma once

#include <lobatto/mesh/topology/ids.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>

namespace lobatto::detail {

/// The local numbers of the vertices of cells: for each its corners, then its side nodes.
struct CellVertices {
  IdNumbering numbering;
  Ragged<Index> of_cell;

  void add(const CellRecord& cell);
};

/// Each vertex where its cell of least id puts it.
std::vector<Point> place_vertices(std::span<const CellRecord> cells, const CellVertices& vertices);

/// Fills in all that the local cells alone determine. Entities are numbered in the order in which the cells reach them.
/// Positions, labels and the boundary are right on the entities all of whose cells are local.
void build_topology(MeshStore& store, std::span<const CellRecord> cells, const CellVertices& vertices);

/// The local edge between two local vertices, or -1.
Index find_edge(const MeshStore& store, Index a, Index b);

}  // namespace lobatto::detail
