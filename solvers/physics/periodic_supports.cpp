#include <lobatto/physics/periodic_supports.hpp>

#include <lobatto/assembly/crossings.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {

void mark_periodic_supports(const Problem& problem, const Mesh& mesh, int component, const std::vector<bool>& selected,
                            const std::function<std::vector<double>()>& weights, std::vector<bool>& supported) {
  if (!is_periodic(mesh)) return;
  const bool may_turn = has_turning_vector(problem, mesh) && component < mesh.dimension();
  std::vector<std::pair<Index, int>> facets;  // With their periods.
  for (const auto& [entity, paths] : joined_entities(mesh))
    if (const int side = side_of(mesh, entity); side >= 0) facets.emplace_back(entity, side / 2);
  std::vector<int> supports(periods_of(mesh).size()), before;
  for (const auto& [facet, period] : facets) supports[period] |= selected[facet] ? 1 : 0;
  all_reduce(mesh.comm(), std::span(supports), MPI_MAX);

  while (supports != before) {
    before = supports;
    for (const auto& [facet, period] : facets) supported[facet] = supported[facet] || supports[period] != 0;
    const std::vector<double> by_vertex = weights();
    std::vector<double> opposite(4 * static_cast<std::size_t>(mesh.entity_count()));
    for (const auto& [facet, period] : facets)
      for (Index i = 4 * facet; const Index vertex : mesh.entity_vertices(facet)) opposite[i++] = by_vertex[vertex];
    joined_halo(mesh).widened(4).update(std::span(opposite));
    for (const auto& [facet, period] : facets) {
      const bool turns = may_turn && periods_of(mesh)[period].rotation[component][component] < 1 - 1e-12;
      for (Index i = 4 * facet; const Index vertex : mesh.entity_vertices(facet)) {
        const double here = by_vertex[vertex], there = opposite[i++];
        if (mesh.owns(facet) && (std::abs(here - there) > 1e-9 * std::abs(here) || (turns && here != 0)))
          supports[period] = 1;
      }
    }
    all_reduce(mesh.comm(), std::span(supports), MPI_MAX);
  }
}

}  // namespace lobatto::detail
