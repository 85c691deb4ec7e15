#include <lobatto/adapt/hp_merges.hpp>

#include <algorithm>

#include <lobatto/estimate/norm.hpp>
#include <lobatto/mesh/refinement/coarsen.hpp>
#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/interpolate.hpp>
#include <lobatto/space/migrate.hpp>
#include <lobatto/space/transfer.hpp>

namespace lobatto::detail {
namespace {

/// A cut is undone only if it earns less than this share of the price, which will fall.
constexpr double keeping_share = 0.3;

constexpr int most_generations = 4;  ///< In one step.

/// For a set of cells, the sum of their shares of the modes and the highest of their degrees.
struct Tally {
  double modes = 0;
  int degree = 1;

  Tally(const Space& space, std::span<const Index> cells) {
    for (const Index cell : cells) {
      degree = std::max(degree, space.cell_degree(cell));
      for (const Index e : space.mesh().cell_entities(cell))
        modes +=
            (space.first_mode(e + 1) - space.first_mode(e)) / static_cast<double>(joined_cell_count(space.mesh(), e));
    }
  }
};

Space merged_space(const Refinement& merging, const Space& space, int max_degree) {
  if (max_degree > 0) return transfer(merging, space);
  std::vector<int> degrees(merging.fine.owned_cell_count());
  for (Index cell = 0; cell < std::ssize(degrees); ++cell)
    degrees[cell] = Tally(space, merging.families[merging.family_of[cell]]).degree;
  return Space::from_cell_degrees(merging.fine, degrees, space.options());
}

/// For each owned cell, whether undoing its last cut pays. All cuts that can be undone are tried at once.
std::vector<bool> spare_cuts(const Problem& problem, const Field& better, const Space& space, double price,
                             int max_degree) {
  const Mesh& mesh = space.mesh();
  std::vector<bool> willing(mesh.owned_cell_count());
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    willing[cell] = max_degree == 0 || 3 * space.cell_degree(cell) <= 2 * max_degree;
  const Refinement trial = coarsen(mesh, willing), back = reversed(trial);
  willing.assign(willing.size(), false);
  if (trial.fine == mesh) return willing;

  const Space merged = merged_space(trial, space, max_degree);
  const ErrorNorm norm(problem, better);
  const std::vector<double> now = norm.cells(difference(better, interpolate(space, better)));
  const std::vector<double> then =
      norm.cells(difference(better, transfer(back, transfer(trial, better, merged), better.space())));
  for (std::size_t family = 0; family < trial.families.size(); ++family) {
    if (!trial.merged[family]) continue;
    const Tally parts(space, trial.families[family]), whole(merged, back.families[family]);
    double loss = 0;
    for (const Index cell : trial.families[family]) loss += then[cell] - now[cell];
    const double saved = parts.modes - whole.modes;
    const bool pays = back.families[family].size() < trial.families[family].size() &&
                      (max_degree == 0 || whole.degree <= max_degree) &&
                      loss < price * saved * (saved > 0 ? keeping_share : 1);
    for (const Index cell : trial.families[family]) willing[cell] = pays;
  }
  return willing;
}

/// Undoes one generation of cuts.
std::optional<Enrichment> undo_last_cuts(const Problem& problem, const Field& better, const Space& space, double price,
                                         int max_degree) {
  const MPI_Comm comm = space.mesh().comm();
  std::vector<int> ranks = sibling_ranks(space.mesh());
  std::optional<Migration> migration;
  if (any(comm, std::ranges::count(ranks, rank(comm)) < std::ssize(ranks))) migration.emplace(space, std::move(ranks));
  const auto gathered = [migration](const Field& field) { return migration ? (*migration)(field) : field; };
  const Space& home = migration ? migration->space() : space;

  const Refinement merging =
      coarsen(home.mesh(), spare_cuts(problem.moved(gathered), gathered(better), home, price, max_degree));
  if (merging.fine == home.mesh()) return std::nullopt;
  return Enrichment{merged_space(merging, home, max_degree),
                    [=](const Field& field) { return transfer(merging, gathered(field)); }};
}

}  // namespace

std::optional<Enrichment> undo_cuts(Problem problem, Field better, Space space, double price, int max_degree) {
  std::vector<std::function<Field(const Field&)>> moves;
  while (std::ssize(moves) < most_generations) {
    const std::optional<Enrichment> next = undo_last_cuts(problem, better, space, price, max_degree);
    if (!next) break;
    problem = next->problem(problem);
    better = next->move(better);
    space = next->space;
    moves.push_back(next->move);
  }
  if (moves.empty()) return std::nullopt;
  const auto move = [moves](Field field) {
    for (const auto& step : moves) field = step(field);
    return field;
  };
  return Enrichment{space, move, [=](const Field& field) { return interpolate(space, move(field)); }};
}

}  // namespace lobatto::detail
