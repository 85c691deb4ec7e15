#pragma once

#include <mutex>

#include <lobatto/mesh/geometry/bounds.hpp>
#include <lobatto/mesh/topology/root_cell.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {

/// Rows of different lengths in one array.
template <class T>
struct Ragged {
  std::vector<Index> first{0};
  std::vector<T> values;

  std::span<const T> operator[](Index row) const {
    return {values.data() + first[row], values.data() + first[row + 1]};
  }
  /// Makes a row of the values that were appended since the last call.
  void end_row() { first.push_back(static_cast<Index>(values.size())); }
  void append(std::span<const T> row) {
    values.insert(values.end(), row.begin(), row.end());
    end_row();
  }
};

/// What is the same on all ranks, and passes to a mesh's descendants.
struct MeshFrame {
  std::shared_ptr<const MPI_Comm> comm;
  int dimension = 0;
  double diameter = 0;
  std::string source;
  std::vector<Group> groups;
  std::vector<std::vector<int>> label_groups{{}};  ///< For each label, positions in `groups`.

  /// All but the communicator.
  void write(Message& message) const;
  void read(Message& message);
};

/// A duplicate that is freed with its last user. Collective.
std::shared_ptr<const MPI_Comm> duplicate(MPI_Comm comm);

/// Gives all ranks the frame of rank 0. Collective.
void broadcast(MeshFrame& frame);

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

  std::shared_ptr<CellTree> tree = std::make_shared<CellTree>();
};

/// The mesh in which this rank owns `cells`, in that order. Collective.
Mesh mesh_from_records(MeshFrame frame, std::vector<CellRecord> cells);

std::vector<CellRecord> owned_records(const Mesh& mesh);

/// The positions of a cell's vertices.
Corners vertex_positions(const Mesh& mesh, Index cell);

/// The mean of the positions of an entity's vertices.
Point vertex_mean(const Mesh& mesh, Index entity);

/// The number in the reference cell of an entity that the cell contains.
int local_entity(const Mesh& mesh, Index cell, Index entity);

/// Adds the marked entities to a group, and new sets to the frame as needed. Collective.
void add_to_group(MeshStore& store, int group, const std::vector<bool>& marked);

}  // namespace lobatto::detail
