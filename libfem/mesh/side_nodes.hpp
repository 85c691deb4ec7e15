#pragma once

#include <lobatto/mesh/mesh.hpp>

namespace lobatto {

/// The mesh with each cell that has side nodes cut into triangles, so that none has any, and with the triangles of
/// each polygon as cells of their own. It is the mesh itself if it has neither. Collective.
Mesh split_side_nodes(const Mesh& mesh);

}  // namespace lobatto
