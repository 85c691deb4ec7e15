#pragma once

#include <lobatto/mesh/mesh_data.hpp>

namespace lobatto::detail {

/// Gmsh spaces the nodes of a facet by the parameters of its surface, or projects them from the flat facet. On a sphere
/// or at the tip of a cone that makes a map which a higher order resolves slowly or never. This places the nodes of
/// such facets anew on the same surface, and those inside their tetrahedra to match. The cells share their nodes.
void smooth_poles(MeshData& mesh);

}  // namespace lobatto::detail
