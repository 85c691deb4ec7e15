#include <lobatto/mesh/refinement/coarsen.hpp>

#include <algorithm>
#include <map>
#include <utility>

#include <lobatto/mesh/refinement/collisions.hpp>
#include <lobatto/mesh/refinement/forest.hpp>
#include <lobatto/mesh/refinement/lineage.hpp>
#include <lobatto/mesh/topology/frame.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

/// The parts of one cut, as positions among a forest's cells, and the cell that they were.
struct Brood {
  std::vector<std::size_t> parts;
  Leaf parent;
  bool may_hang = false;  ///< Whether neighbours may go on using the vertices of the cut.
};

/// The cuts whose parts are all here, and all willing. In a solid, hanging vertices could need other tiles than the
/// neighbours have.
std::vector<Brood> complete_broods(std::span<const Forest::Cell> cells, int dimension) {
  std::map<GlobalId, std::vector<std::size_t>> by_parent;
  for (std::size_t i = 0; i < cells.size(); ++i)
    if (const auto birth = birth_of(cells[i].leaf); birth && cells[i].wish.merges)
      by_parent[birth->parent].push_back(i);
  std::vector<Brood> broods;
  for (auto& [id, parts] : by_parent) {
    const Birth birth = birth_of(cells[parts[0]].leaf).value_or(Birth());
    if (std::ssize(parts) != birth.parts) continue;
    std::vector<const Leaf*> leaves(parts.size());
    std::ranges::transform(parts, leaves.begin(), [&](std::size_t i) { return &cells[i].leaf; });
    broods.push_back({std::move(parts), reunited(leaves), !birth.is_graded && dimension < 3});
  }
  return broods;
}

/// Drops the broods whose vertices would stay in use and may not hang. Collective.
void drop_entangled(const Mirror& mirror, std::span<const Forest::Cell> cells, std::vector<Brood>& broods) {
  KeySet staying(mirror);
  const auto keep = [&](const Polytope& polytope, bool shared) {
    for (const Node& node : polytope.vertices()) staying.insert(node.key, shared);
  };
  std::vector<bool> merges(cells.size());
  for (const Brood& brood : broods) {
    for (const std::size_t i : brood.parts) merges[i] = true;
    keep(brood.parent.polytope, true);
  }
  for (std::size_t i = 0; i < cells.size(); ++i)
    if (!merges[i]) keep(cells[i].leaf.polytope, cells[i].shared);

  while (staying.synchronise()) {
    std::erase_if(broods, [&](const Brood& brood) {
      const auto is_held = [&](const Node& node) {
        return !brood.parent.polytope.has(node.key) && staying.contains(node.key);
      };
      const auto has_held = [&](std::size_t i) {
        return std::ranges::any_of(cells[i].leaf.polytope.vertices(), is_held);
      };
      if (brood.may_hang || std::ranges::none_of(brood.parts, has_held)) return false;
      for (const std::size_t i : brood.parts) keep(cells[i].leaf.polytope, cells[i].shared);
      return true;
    });
  }
}

}  // namespace

void Forest::merge() {
  std::vector<Brood> broods = complete_broods(cells_, mesh_.dimension());
  drop_entangled(mirror_, cells_, broods);
  for (Brood& brood : broods) {
    Cell& first = cells_[brood.parts[0]];
    first.leaf = std::move(brood.parent);
    merged_[first.family] = true;
    for (const std::size_t i : std::span(brood.parts).subspan(1)) {
      first.shared = first.shared || cells_[i].shared;
      std::ranges::copy(std::exchange(families_[cells_[i].family], {}), std::back_inserter(families_[first.family]));
    }
  }
  std::erase_if(cells_, [&](const Cell& cell) { return families_[cell.family].empty(); });
}

std::vector<int> sibling_ranks(const Mesh& mesh) {
  const MPI_Comm comm = mesh.comm();
  std::vector<GlobalId> parents(mesh.owned_cell_count());
  Messages questions, answers;
  std::map<GlobalId, std::pair<int, int>> counts;  // The parts that are here, and all.
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const auto birth = family_of(mesh, cell) == 0 ? birth_of(leaf_of(mesh, cell)) : std::nullopt;
    if (!birth) continue;
    parents[cell] = birth->parent;
    counts[birth->parent] = {counts[birth->parent].first + 1, birth->parts};
  }
  // Each parent is counted on the rank that its id picks.
  for (const auto& [parent, count] : counts)
    if (count.first < count.second)
      questions[static_cast<int>(parent % rank_count(comm))].write(
          std::array<GlobalId, 3>{parent, count.first, count.second});
  std::map<GlobalId, std::pair<GlobalId, std::vector<int>>> missing;
  for (auto& [sender, message] : exchange(comm, std::move(questions))) {
    while (!message.done()) {
      const auto [parent, here, all] = message.read<std::array<GlobalId, 3>>();
      auto& [count, holders] = missing.try_emplace(parent, all, std::vector<int>()).first->second;
      count -= here;
      holders.push_back(sender);
    }
  }
  for (const auto& [parent, entry] : missing)
    for (const int holder : entry.second)
      if (entry.first == 0) answers[holder].write(std::array<GlobalId, 2>{parent, std::ranges::min(entry.second)});
  std::map<GlobalId, int> homes;
  for (auto& [sender, message] : exchange(comm, std::move(answers))) {
    while (!message.done()) {
      const auto [parent, home] = message.read<std::array<GlobalId, 2>>();
      homes[parent] = static_cast<int>(home);
    }
  }
  std::vector ranks(parents.size(), rank(comm));
  for (std::size_t cell = 0; cell < parents.size(); ++cell)
    if (const auto home = homes.find(parents[cell]); home != homes.end()) ranks[cell] = home->second;
  return ranks;
}

Refinement coarsen(const Mesh& mesh, const std::vector<bool>& willing) {
  const auto wish = [&](Index cell) { return Forest::Wish{.merges = willing[cell] && family_of(mesh, cell) == 0}; };
  Refinement result{mesh, mesh};
  until_ids_differ(mesh, [&](const Mesh& drawn) {
    Forest forest(drawn, wish, true);
    if (!any(mesh.comm(), std::ranges::count(forest.merged(), true) > 0)) return;
    forest.balance();
    result = forest.close();
  });
  return result;
}

Refinement reversed(const Refinement& refinement) {
  Refinement back{refinement.fine, refinement.coarse};
  back.families.resize(refinement.families.size());
  back.family_of.resize(refinement.coarse.owned_cell_count());
  for (Index cell = 0; cell < std::ssize(refinement.family_of); ++cell)
    back.families[refinement.family_of[cell]].push_back(cell);
  for (Index family = 0; family < std::ssize(refinement.families); ++family)
    for (const Index cell : refinement.families[family]) back.family_of[cell] = family;
  return back;
}

}  // namespace lobatto::detail
