#pragma once

#include <lobatto/mesh/mesh.hpp>

namespace lobatto {

/// The mesh with each cell that has side nodes cut into triangles, so that none has any. It is the mesh itself if it
/// has none. Collective.
Mesh split_side_nodes(const Mesh& mesh);

}  // namespace lobatto
