#pragma once

#include <lobatto/mesh/refinement/mirror.hpp>

/// The ids of new vertices are hashes, so two of n vertices draw the same one with the chance n^2 / 2^64. A refinement
/// in which that happens is made again, from other ids.
namespace lobatto::detail {

/// The mesh of the records, which must fill the cells of the mirror's mesh. Throws a NumericalError if two vertices
/// have one id, or if the cells do not fit together. Collective.
Mesh refined_mesh(const Mirror& mirror, std::vector<CellRecord> records);

/// Calls a function that ends in refined_mesh(): on the mesh and then, while it fails, on meshes that differ from that
/// only in the ids of their vertices, and in that their cuts cannot be undone. Collective.
void until_ids_differ(const Mesh& mesh, const std::function<void(const Mesh&)>& refine);

}  // namespace lobatto::detail
