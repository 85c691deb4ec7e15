#pragma once

#include <mutex>

#include <lobatto/core/ragged.hpp>
#include <lobatto/mesh/geometry/bounds.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/mesh/topology/frame.hpp>
#include <lobatto/mesh/topology/root_cell.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {

/// Boxes round runs of owned cells, as a binary tree in an array. The first search builds it.
struct CellTree {
  std::once_flag built;
  std::vector<Bounds> boxes;
};

struct MeshStore {
  struct Cell {
    GlobalId id;
    GlobalId family;
    std::shared_ptr<const RootCell> root;
    bool affine;
  };

  MeshFrame frame;
  GlobalId global_cell_count = 0;
  Index owned_cell_count = 0;
  std::array<Index, 5> first{};  ///< Of the entities of each dimension.
  bool has_side_nodes = false;

  // By cell.
  std::vector<Cell> cells;
  Ragged<Index> cell_entities;
  Ragged<Point> corners;  ///< None where the cell is its root.
  Ragged<std::int64_t> history;
  Ragged<SideVertex> side_nodes;

  // By entity.
  std::vector<Shape> shapes;
  Ragged<Index> entity_vertices;
  Ragged<Index> entity_cells;
  std::vector<Label> labels;
  std::vector<bool> owned;
  std::vector<bool> boundary;
  Halo halo;

  // By vertex.
  std::vector<GlobalId> vertex_ids;
  std::vector<Point> positions;

  // Only if the mesh is periodic; see periods.hpp.
  Ragged<VertexImage> images;           ///< By cell.
  std::vector<GlobalId> vertex_places;  ///< In the order of vertex_order().
  std::vector<bool> originals;
  std::vector<int> cell_counts;
  std::map<Index, std::vector<Path>> paths;
  Halo joined_halo;

  std::shared_ptr<CellTree> tree = std::make_shared<CellTree>();

  GlobalId order(Index vertex) const { return (vertex_places.empty() ? vertex_ids : vertex_places)[vertex]; }
};

/// The positions of a cell's vertices.
Corners vertex_positions(const Mesh& mesh, Index cell);

/// Adds the marked entities to a group, and new sets to the frame as needed. Collective.
void add_to_group(MeshStore& store, int group, const std::vector<bool>& marked);
/// The same for a periodic side.
void add_to_side(MeshStore& store, int side, const std::vector<bool>& marked);

}  // namespace lobatto::detail
