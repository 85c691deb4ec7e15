#pragma once

#include <lobatto/mesh/mesh_data.hpp>

namespace lobatto::detail {

struct Untangling {
  /// Cells are worked on while their Jacobian falls below this part of the straight cell's.
  double threshold = 0.25;
  bool may_leave_surfaces = false;  ///< Whether, as a last resort, the boundary may change.
};

struct Untangled {
  Index tangled_count = 0;  ///< Of the cells that remain so.
  double departure = 0;     ///< The furthest that the boundary has moved.
  Point place;              ///< Where it has.
};

/// Makes room for a curved boundary that cuts through the cells beside it, by bending the edges of triangles and
/// tetrahedra that lie inside the body or inside a flat face. Vertices stay. The cells share their nodes, and are valid
/// when straight.
Untangled untangle(MeshData& mesh, const Untangling& options = {});

/// Whether the nodes of any cell are not where a straight one has them.
bool has_curved_cells(const MeshData& mesh);

}  // namespace lobatto::detail
