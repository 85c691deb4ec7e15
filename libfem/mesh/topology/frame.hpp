#pragma once

#include <memory>
#include <string>
#include <vector>

#include <lobatto/mesh/topology/cell_record.hpp>
#include <lobatto/mesh/topology/periods.hpp>

/// A mesh taken apart, to be sent or stored: a frame, and a record for each cell.
namespace lobatto::detail {

/// What is the same on all ranks, and passes to a mesh's descendants.
struct MeshFrame {
  std::shared_ptr<const MPI_Comm> comm;
  int dimension = 0;
  double diameter = 0;
  std::string source;
  std::vector<Group> groups;
  std::vector<std::vector<int>> label_groups{{}};  ///< For each label, positions in `groups`.
  std::vector<Isometry> periods{};
  std::vector<int> label_sides{};  ///< For the first labels, the periodic side of the facets that have it, or -1.

  int side(Label label) const { return label < std::ssize(label_sides) ? label_sides[label] : -1; }

  /// All but the communicator.
  void write(Message& message) const;
  void read(Message& message);
};

/// A duplicate that is freed with its last user. Collective.
std::shared_ptr<const MPI_Comm> duplicate(MPI_Comm comm);

/// Gives all ranks the frame of rank 0. Collective.
void broadcast(MeshFrame& frame);

const MeshFrame& frame_of(const Mesh& mesh);

/// The cells of a family must stay on one rank. 0 if the cell belongs to none.
GlobalId family_of(const Mesh& mesh, Index cell);

std::vector<CellRecord> owned_records(const Mesh& mesh);

/// The mesh in which this rank owns `cells`, in that order. Collective.
Mesh mesh_from_records(MeshFrame frame, std::vector<CellRecord> cells);

}  // namespace lobatto::detail
