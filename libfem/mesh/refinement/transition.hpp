#pragma once

#include <functional>

#include <lobatto/mesh/refinement/polytope.hpp>

// Transition cells join a cell to finer neighbours, which have put vertices at the midpoints of some of its edges.

namespace lobatto::detail {

/// Whether the mesh has a vertex with this key.
using VertexTest = std::function<bool(Key)>;

int cut_edge_count(const Polytope& cell, const VertexTest& exists);

/// The pieces of a segment, triangle or quadrilateral. They depend only on which of its edges are cut.
Polytopes tiles(const Polytope& face, const VertexTest& exists);

/// Cells that fill this one and have the tiles of its facets as theirs. A hexahedron or prism that is cut alike in two
/// ends, and nowhere else, gives the extrusions of those tiles. Other solids give the cones over all tiles from one
/// point: a vertex of the tiles where one serves, and else the centre.
Polytopes transition_cells(const Polytope& cell, const VertexTest& exists);

}  // namespace lobatto::detail
