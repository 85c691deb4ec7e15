#include <lobatto/algebra/krylov/bisection.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <queue>
#include <unordered_map>

#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/mesh/topology/periods.hpp>

namespace lobatto::detail {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double least_share = 0.25;  ///< Of the smaller side.
/// A cut is improved only if its rows cubed outweigh the search, which costs about this for each cell.
constexpr double search_cost = 5000;
constexpr int patience = 40, most_passes = 4;
constexpr int moved = std::numeric_limits<int>::min();

}  // namespace

std::vector<Index> first_copies(const Numbering& numbering) {
  const Mesh& mesh = numbering.space().mesh();
  std::vector<Index> firsts(mesh.entity_count());
  std::iota(firsts.begin(), firsts.end(), 0);
  if (!is_periodic(mesh)) return firsts;
  std::unordered_map<GlobalId, Index> by_row;
  for (const Index entity : numbering.entities())
    if (joined_entities(mesh).contains(entity))
      firsts[entity] = by_row.try_emplace(numbering.first_global_row(entity), entity).first->second;
  return firsts;
}

Bisection::Bisection(const Numbering& numbering)
    : numbering_(numbering), first_(1), holders_(numbering.space().mesh().entity_count()) {
  const Mesh& mesh = numbering.space().mesh();
  const std::vector<Index> firsts = first_copies(numbering);
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    centres_.push_back(vertex_mean(mesh, mesh.entity_of(cell)));
    double& weight = weights_.emplace_back(0.1);
    for (const Index entity : numbering.space().carriers(cell)) {
      if (numbering.count(entity) == 0) continue;
      entities_.push_back(firsts[entity]);
      weight += numbering.count(entity) / static_cast<double>(joined_cell_count(mesh, entity));
    }
    first_.push_back(static_cast<Index>(entities_.size()));
  }
  sides_.assign(weights_.size(), -1);
  gains_.resize(weights_.size());
}

void Bisection::gather(std::span<const Index> cells) {
  for (const Index cell : cells)
    for (const Index entity : entities(cell)) holders_[entity] = {};
  sizes_ = {};
  cut_ = 0;
  for (const Index cell : cells) {
    sizes_[sides_[cell] = 1] += weights_[cell];
    for (const Index entity : entities(cell)) ++holders_[entity][1];
  }
}

int Bisection::gain(Index cell) const {
  int rows = 0;
  for (const int side = sides_[cell]; const Index entity : entities(cell))
    rows += numbering_.count(entity) * (int{holders_[entity][side] == 1} - int{holders_[entity][1 - side] == 0});
  return rows;
}

void Bisection::move(Index cell) {
  const int from = sides_[cell], to = sides_[cell] = 1 - from;
  for (const Index entity : entities(cell))
    cut_ += numbering_.count(entity) * (int{holders_[entity][to]++ == 0} - int{--holders_[entity][from] == 0});
  sizes_[from] -= weights_[cell];
  sizes_[to] += weights_[cell];
}

double Bisection::cost() const {
  const double share = sizes_[0] / (sizes_[0] + sizes_[1]);
  return std::min(share, 1 - share) < least_share ? infinity : (cut_ + 1) / std::sqrt(share * (1 - share));
}

// After Fiduccia and Mattheyses.
bool Bisection::improve(std::span<const Index> cells) {
  const Mesh& mesh = numbering_.space().mesh();
  std::priority_queue<std::pair<int, Index>> queue;
  for (const Index cell : cells) {
    gains_[cell] = gain(cell);
    if (std::ranges::any_of(entities(cell), [&](Index e) { return holders_[e][1 - sides_[cell]] > 0; }))
      queue.emplace(gains_[cell], cell);
  }
  std::vector<Index> moves;
  std::size_t kept = 0;
  for (double least = cost(); !queue.empty() && moves.size() < kept + patience;) {
    const auto [promised, cell] = queue.top();
    queue.pop();
    const int from = sides_[cell];
    if (promised != gains_[cell] || sizes_[from] - weights_[cell] < least_share * (sizes_[0] + sizes_[1])) continue;
    move(cell);
    moves.push_back(cell);
    gains_[cell] = moved;
    if (cost() < least) std::tie(least, kept) = std::pair(cost(), moves.size());
    for (const Index entity : entities(cell)) {
      // What the move has changed for the entity's other cells, on the side that it left and on the other.
      const int left = holders_[entity][from], joined = holders_[entity][1 - from];
      const std::array change{int{left == 1} + int{joined == 1}, -int{left == 0} - int{joined == 2}};
      if (change == std::array{0, 0}) continue;
      for (const Index other : mesh.entity_cells(entity)) {
        if (other >= std::ssize(sides_) || sides_[other] < 0 || gains_[other] == moved) continue;
        if (const int by = change[sides_[other] == from ? 0 : 1]; by != 0)
          queue.emplace(gains_[other] += by * numbering_.count(entity), other);
      }
    }
  }
  for (const Index cell : std::span(moves).subspan(kept)) move(cell);
  return kept > 0;
}

Bisection::Cut Bisection::best_plane(std::span<Index> cells) {
  const auto sort_along = [&](int axis) {
    std::ranges::sort(cells, {}, [&](Index cell) { return std::pair(centres_[cell][axis], cell); });
  };
  Cut best{cells.size() / 2};
  int best_axis = 0;
  double least = infinity;
  const int dimension = numbering_.space().mesh().dimension();
  for (int axis = 0; axis < dimension; ++axis) {
    sort_along(axis);
    gather(cells);
    for (std::size_t k = 0; k + 1 < cells.size() && sizes_[0] < 3 * sizes_[1]; ++k) {
      move(cells[k]);
      if (cost() < least) std::tie(least, best, best_axis) = std::tuple(cost(), Cut{k + 1, 1.0 * cut_}, axis);
    }
  }
  if (best_axis + 1 < dimension) sort_along(best_axis);
  return best;
}

std::size_t Bisection::halve(std::span<Index> cells) {
  auto [before, rows] = best_plane(cells);
  if (rows * rows * rows > search_cost * static_cast<double>(cells.size())) {
    gather(cells);
    for (const Index cell : cells.first(before)) move(cell);
    for (int pass = 0; pass < most_passes && improve(cells);) ++pass;
    before = std::ranges::partition(cells, [&](Index cell) { return sides_[cell] == 0; }).begin() - cells.begin();
  }
  for (const Index cell : cells) sides_[cell] = -1;
  return before;
}

}  // namespace lobatto::detail
