#include <lobatto/mesh/refinement/sheets.hpp>

#include <algorithm>
#include <map>
#include <numeric>

#include <lobatto/mesh/refinement/directions.hpp>
#include <lobatto/mesh/topology/ids.hpp>
#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/exchange.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/parallel/stop.hpp>

namespace lobatto::detail {
namespace {

/// For each end, numbered 2 entity + end, one that stands for all that the owned cells join it to.
std::vector<Index> local_sides(const Mesh& mesh) {
  std::vector<Index> leader(2 * static_cast<std::size_t>(mesh.entity_count()));
  std::iota(leader.begin(), leader.end(), 0);
  const auto find = [&](Index e) {
    while (leader[e] != e) e = leader[e] = leader[leader[e]];
    return e;
  };
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const auto end_of = [&](int edge, int side) {
      return 2 * mesh.cell_entities(cell)[edge] + (lower_end(mesh, cell, edge) ^ side);
    };
    for (int axis = 0; axis < mesh.dimension(); ++axis) {
      const std::vector<int>& edges = edges_along(mesh.cell_shape(cell), axis);
      for (const int e : edges) {
        for (const int side : {0, 1}) {
          const Index first = find(end_of(edges[0], side));
          leader[find(end_of(e, side))] = first;
        }
      }
    }
  }
  for (Index end = 0; end < std::ssize(leader); ++end) leader[end] = find(end);
  return leader;
}

}  // namespace

int lower_end(const Mesh& mesh, Index cell, int edge) {
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  const auto entities = mesh.cell_entities(cell);
  const bool is_forward = mesh.entity_vertices(entities[edge])[0] == entities[reference.entities[edge].vertices[0]];
  const Point tangent = reference.tangent(edge, 0);
  return (tangent[0] + tangent[1] + tangent[2] > 0) == is_forward ? 0 : 1;
}

Sheets::Sheets(const Mesh& mesh) : comm_(mesh.comm()), first_edge_(mesh.first_entity(1)) {
  for (auto& names : names_) names.resize(mesh.entity_count());
  for (Index e = first_edge_; e < mesh.first_entity(2); ++e) {
    const GlobalId low = mesh.vertex_id(mesh.entity_vertices(e)[0]), high = mesh.vertex_id(mesh.entity_vertices(e)[1]);
    names_[0][e] = derived_id(low, high);
    names_[1][e] = derived_id(high, low);
  }
  // The least name spreads by one rank in each round.
  const std::vector<Index> leader = local_sides(mesh);
  const auto name = [&](Index end) -> GlobalId& { return names_[end % 2][end / 2]; };
  for (decltype(names_) before; any(comm_, before != names_);) {
    heed_stop(comm_);
    before = names_;
    for (Index end = 0; end < std::ssize(leader); ++end) name(leader[end]) = std::min(name(leader[end]), name(end));
    for (Index end = 0; end < std::ssize(leader); ++end) name(end) = name(leader[end]);
    for (auto& names : names_) joined_halo(mesh).combine(std::span(names), MPI_MIN);
  }
  for (auto& names : names_) names.resize(mesh.first_entity(2));
}

void Sheets::combine(ByEnd<double>& values, const std::function<double(double, double)>& fold) const {
  struct Part {
    GlobalId side;
    double value;
  };
  const auto add = [&](std::map<GlobalId, double>& folds, const Part& part) {
    if (const auto [place, is_new] = folds.try_emplace(part.side, part.value); !is_new)
      place->second = fold(place->second, part.value);
  };
  std::map<GlobalId, double> own, totals;
  for (const int end : {0, 1})
    for (Index e = first_edge_; e < std::ssize(names_[end]); ++e) add(own, {names_[end][e], values[e][end]});

  // Each side is folded on the rank that its name picks.
  Messages questions, answers;
  for (const auto& [side, value] : own) questions[static_cast<int>(side % rank_count(comm_))].write(Part{side, value});
  std::vector<std::pair<int, GlobalId>> asked;
  for (auto& [sender, message] : exchange(comm_, std::move(questions))) {
    while (!message.done()) {
      const auto part = message.read<Part>();
      add(totals, part);
      asked.emplace_back(sender, part.side);
    }
  }
  for (const auto& [sender, side] : asked) answers[sender].write(Part{side, totals[side]});
  for (auto& [sender, message] : exchange(comm_, std::move(answers))) {
    while (!message.done()) {
      const auto part = message.read<Part>();
      own[part.side] = part.value;
    }
  }
  for (const int end : {0, 1})
    for (Index e = first_edge_; e < std::ssize(names_[end]); ++e) values[e][end] = own[names_[end][e]];
}

}  // namespace lobatto::detail
