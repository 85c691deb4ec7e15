#pragma once

#include <array>
#include <functional>
#include <vector>

#include <lobatto/mesh/mesh.hpp>

// A sheet is a layer of cells one cell thick: from an edge it spreads to all parallel edges of the quadrilaterals,
// hexahedra and prisms that are extruded along it. It has two sides, on which the ends of those edges lie.

namespace lobatto::detail {

/// A value for each end of each local edge, by entity. The ends are in the order of Mesh::entity_vertices().
template <class T>
using ByEnd = std::vector<std::array<T, 2>>;

/// Which end of one of a cell's edges lies at the cell's lower side along that edge's axis.
int lower_end(const Mesh& mesh, Index cell, int edge);

class Sheets {
 public:
  /// Collective.
  explicit Sheets(const Mesh& mesh);

  /// Replaces the value of each end by the fold of those given to all ends on its side of its sheet, on all ranks.
  /// Collective.
  void combine(ByEnd<double>& values, const std::function<double(double, double)>& fold) const;

 private:
  MPI_Comm comm_;
  Index first_edge_;
  std::array<std::vector<GlobalId>, 2> names_;  ///< Of the side of each end, by entity.
};

}  // namespace lobatto::detail
