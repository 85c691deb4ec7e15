#include <lobatto/mesh/refinement/sheets.hpp>

#include <algorithm>
#include <map>
#include <numeric>

#include <lobatto/mesh/refinement/directions.hpp>
#include <lobatto/parallel/exchange.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/parallel/stop.hpp>

namespace lobatto::detail {
namespace {

/// For each entity, one edge that stands for all that the owned cells join it to.
std::vector<Index> local_sheets(const Mesh& mesh) {
  std::vector<Index> leader(mesh.entity_count());
  std::iota(leader.begin(), leader.end(), 0);
  const auto find = [&](Index e) {
    while (leader[e] != e) e = leader[e] = leader[leader[e]];
    return e;
  };
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const auto entities = mesh.cell_entities(cell);
    for (int axis = 0; axis < mesh.dimension(); ++axis) {
      const std::vector<int>& edges = edges_along(mesh.cell_shape(cell), axis);
      for (const int e : edges) {
        const Index first = find(entities[edges[0]]);
        leader[find(entities[e])] = first;
      }
    }
  }
  for (Index e = 0; e < mesh.entity_count(); ++e) leader[e] = find(e);
  return leader;
}

}  // namespace

Sheets::Sheets(const Mesh& mesh) : comm_(mesh.comm()), first_edge_(mesh.first_entity(1)), names_(mesh.entity_count()) {
  for (Index e = first_edge_; e < mesh.first_entity(2); ++e) {
    const auto ends = mesh.entity_vertices(e);
    names_[e] = id_of(midpoint(key_of(mesh.vertex_id(ends[0])), key_of(mesh.vertex_id(ends[1]))));
  }
  // The least name spreads by one rank in each round.
  const std::vector<Index> leader = local_sheets(mesh);
  for (std::vector<GlobalId> before; any(comm_, before != names_);) {
    heed_stop(comm_);
    before = names_;
    for (Index e = 0; e < mesh.entity_count(); ++e) names_[leader[e]] = std::min(names_[leader[e]], names_[e]);
    for (Index e = 0; e < mesh.entity_count(); ++e) names_[e] = names_[leader[e]];
    mesh.halo().combine(std::span(names_), MPI_MIN);
  }
  names_.resize(mesh.first_entity(2));
}

void Sheets::sum(std::vector<double>& values) const {
  struct Part {
    GlobalId sheet;
    double value;
  };
  std::map<GlobalId, double> sums, totals;
  for (Index e = first_edge_; e < std::ssize(names_); ++e) sums[names_[e]] += values[e];

  // Each sheet is summed on the rank that its name picks.
  Messages questions, answers;
  for (const auto& [sheet, value] : sums)
    questions[static_cast<int>(sheet % rank_count(comm_))].write(Part{sheet, value});
  std::vector<std::pair<int, GlobalId>> asked;
  for (auto& [sender, message] : exchange(comm_, std::move(questions))) {
    while (!message.done()) {
      const auto part = message.read<Part>();
      totals[part.sheet] += part.value;
      asked.emplace_back(sender, part.sheet);
    }
  }
  for (const auto& [sender, sheet] : asked) answers[sender].write(Part{sheet, totals[sheet]});
  for (auto& [sender, message] : exchange(comm_, std::move(answers))) {
    while (!message.done()) {
      const auto part = message.read<Part>();
      sums[part.sheet] = part.value;
    }
  }
  for (Index e = first_edge_; e < std::ssize(names_); ++e) values[e] = sums[names_[e]];
}

}  // namespace lobatto::detail
