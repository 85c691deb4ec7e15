#include <numeric>

#include <lobatto/mesh/summary.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>
#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/gather.hpp>

namespace lobatto {
namespace {

/// For each local cell, one cell that stands for all which hold together with it on this rank.
std::vector<Index> local_pieces(const Mesh& mesh, int through_dimension) {
  std::vector<Index> leader(mesh.cell_count());
  std::iota(leader.begin(), leader.end(), 0);
  const auto find = [&](Index cell) {
    while (leader[cell] != cell) cell = leader[cell] = leader[leader[cell]];
    return cell;
  };
  const auto join = [&](Index cell, std::span<const Index> others) {
    for (const Index other : others) {
      const Index a = find(cell), b = find(other);
      leader[std::max(a, b)] = std::min(a, b);
    }
  };
  for (Index e = mesh.first_entity(through_dimension); e < mesh.first_entity(through_dimension + 1); ++e)
    if (const auto cells = mesh.entity_cells(e); !cells.empty()) join(cells[0], cells);
  for (Index cell = 0; cell < mesh.cell_count(); ++cell)
    for (const SideVertex& node : mesh.side_nodes(cell)) join(cell, mesh.entity_cells(node.vertex));
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) leader[cell] = find(cell);
  return leader;
}

}  // namespace

// A piece is named after its cell of least id, which spreads by one rank in each round.
Pieces connected_pieces(const Mesh& mesh, int through_dimension) {
  const std::vector<Index> leader = local_pieces(mesh, std::clamp(through_dimension, 0, mesh.dimension() - 1));
  std::vector<GlobalId> by_entity(mesh.entity_count());
  const std::span names = std::span(by_entity).subspan(mesh.first_entity(mesh.dimension()));
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) names[cell] = mesh.cell_id(cell);
  std::vector<std::pair<Index, Index>> periodic;  // Facets with their cells.
  for (const auto& [entity, paths] : detail::joined_entities(mesh))
    if (detail::side_of(mesh, entity) >= 0) periodic.emplace_back(entity, mesh.entity_cells(entity)[0]);
  for (std::vector<GlobalId> before; detail::any(mesh.comm(), !std::ranges::equal(names, before));) {
    before.assign(names.begin(), names.end());
    for (Index cell = 0; cell < mesh.cell_count(); ++cell)
      names[leader[cell]] = std::min(names[leader[cell]], names[cell]);
    for (Index cell = 0; cell < mesh.cell_count(); ++cell) names[cell] = names[leader[cell]];
    for (const auto& [facet, cell] : periodic) by_entity[facet] = names[cell];
    detail::joined_halo(mesh).combine(std::span(by_entity), MPI_MIN);
    for (const auto& [facet, cell] : periodic) names[cell] = std::min(names[cell], by_entity[facet]);
  }

  std::vector<GlobalId> firsts;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    if (names[cell] == mesh.cell_id(cell)) firsts.push_back(names[cell]);
  firsts = detail::gather_all(mesh.comm(), firsts);
  std::ranges::sort(firsts);
  Pieces pieces{static_cast<int>(firsts.size())};
  for (const GlobalId name : names)
    pieces.of_cell.push_back(static_cast<int>(std::ranges::lower_bound(firsts, name) - firsts.begin()));
  return pieces;
}

}  // namespace lobatto
