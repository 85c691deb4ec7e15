#pragma once

#include <unordered_map>

#include <lobatto/mesh/mesh_data.hpp>

namespace lobatto::detail {

/// An entry of $Periodic: the mesh of one entity of the geometry is a copy of that of another.
struct GmshLink {
  int dimension = 0;
  int copy = 0;  ///< These two are the numbers of the entities.
  int source = 0;
  Matrix3 turn = identity;                  ///< The linear part of the map between them, if the file gives one.
  std::unordered_map<Index, Index> points;  ///< From each point of the copy to its source.
};

/// Adds a MeshData::Link with two new groups for each motion among the links between facets, and a warning for those
/// that are no periods: mirror images, say, or surfaces inside the body.
void add_links(const std::vector<GmshLink>& links, MeshData& mesh);

}  // namespace lobatto::detail
