#include <lobatto/mesh/topology/periods.hpp>

#include <lobatto/mesh/topology/mesh_store.hpp>

namespace lobatto::detail {

std::vector<int> sides_along(Path path) {
  std::vector<int> sides;
  for (; path != 0; path >>= 8) sides.insert(sides.begin(), static_cast<int>(path & 255) - 1);
  return sides;
}

const std::vector<Isometry>& periods_of(const Mesh& mesh) { return mesh.store().frame.periods; }

int side_of(const Mesh& mesh, Index entity) {
  return is_periodic(mesh) ? mesh.store().frame.side(mesh.store().labels[entity]) : -1;
}

const std::map<Index, std::vector<Path>>& joined_entities(const Mesh& mesh) { return mesh.store().paths; }

const Halo& joined_halo(const Mesh& mesh) { return is_periodic(mesh) ? mesh.store().joined_halo : mesh.store().halo; }

bool is_original(const Mesh& mesh, Index entity) {
  const MeshStore& store = mesh.store();
  return store.originals.empty() ? store.owned[entity] : store.originals[entity];
}

int joined_cell_count(const Mesh& mesh, Index entity) {
  return is_periodic(mesh) ? mesh.store().cell_counts[entity] : static_cast<int>(mesh.entity_cells(entity).size());
}

GlobalId vertex_order(const Mesh& mesh, Index vertex) { return mesh.store().order(vertex); }

}  // namespace lobatto::detail
