#pragma once

#include <lobatto/mesh/mesh.hpp>

namespace lobatto::detail {

/// A 3D mesh as given, in which transition cells replace each cell whose faces do not match its neighbours'. They are
/// the tetrahedra and pyramids between one point of it and the tiles of its faces, and stay on its rank. The first rank
/// does the work, and holds the whole mesh meanwhile. Collective.
Mesh with_transition_cells(const Mesh& mesh);

}  // namespace lobatto::detail
