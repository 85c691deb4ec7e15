#pragma once

#include <vector>

#include <lobatto/mesh/mesh.hpp>

// A sheet is a layer of cells one cell thick: from an edge it spreads to all parallel edges of the quadrilaterals,
// hexahedra and prisms that are extruded along it.

namespace lobatto::detail {

class Sheets {
 public:
  /// Collective.
  explicit Sheets(const Mesh& mesh);

  /// Replaces the value of each local edge by the sum of those given to all edges of its sheet, on all ranks. The array
  /// goes by entity. Collective.
  void sum(std::vector<double>& values) const;

 private:
  MPI_Comm comm_;
  Index first_edge_;
  std::vector<GlobalId> names_;  ///< Of the sheet of each edge, by entity.
};

}  // namespace lobatto::detail
