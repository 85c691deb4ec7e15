#pragma once

#include <lobatto/mesh/topology/frame.hpp>

/// The way from a mesh whose facets are labelled with sides to a periodic one, and back. All calls are collective.
namespace lobatto::detail {

/// Pairs the facets of the two sides of each period by their places, and forgets all cuts. Throws an InputError that
/// gives a place if some facet has no partner.
Mesh with_sides_joined(const Mesh& mesh, std::vector<Isometry> periods);

/// The mesh as it was before that, for an edit that changes its vertices or its geometry.
Mesh cut_open(const Mesh& mesh);

/// The mesh that was made from `data`, with the links of rank 0's data honoured.
Mesh with_links(const Mesh& mesh, const MeshData& data);

/// Mesh(data, comm), but links that cannot be honoured give a warning in `data`, since a file may have them only to
/// make meshes alike.
Mesh mesh_of_file(MeshData& data, MPI_Comm comm);

}  // namespace lobatto::detail
