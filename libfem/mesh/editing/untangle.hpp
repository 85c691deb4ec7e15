#pragma once

#include <lobatto/mesh/mesh_data.hpp>

// For cells that share their nodes, and would be valid if they were straight.

namespace lobatto::detail {

/// Makes room for a curved boundary that cuts through the cells beside it, by bending the edges of triangles and
/// tetrahedra that lie inside the body or inside a flat face. Vertices stay. Returns how many cells remain tangled.
Index untangle(MeshData& mesh);

/// The furthest that a node has moved, and where.
struct Departure {
  double distance = 0;
  Point place;
};

/// Takes the curvature out of tangled cells until they are valid, even though they leave the surface.
Departure straighten_tangled(MeshData& mesh);

/// Whether the nodes of any cell are not where a straight one has them.
bool has_curved_cells(const MeshData& mesh);

}  // namespace lobatto::detail
