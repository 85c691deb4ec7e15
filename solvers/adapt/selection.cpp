#include <lobatto/adapt/selection.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

#include <lobatto/estimate/norm.hpp>
#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/space/directions.hpp>

namespace lobatto::detail {
namespace {

using Sets = SelectionRules::Sets;

/// The coordinates of a mode are its degree in each direction, their sum, and its level.
constexpr int total_coordinate = 3, level_coordinate = 4;
constexpr int most = 3 * highest_element_degree;
using Coordinates = std::array<int, 5>;

Coordinates coordinates_of(const RicherMode& mode) {
  return {mode.degrees.along[0], mode.degrees.along[1], mode.degrees.along[2], mode.degrees.total, mode.level};
}

/// An entity's local problem overrates its modes, by far where a thin body needs them in groups that cancel. So the
/// gains of new modes are scaled to the error of the cells. A mode that the solution has may belong to no such group,
/// and keeps at least this share of its energy.
constexpr double least_old_share = 0.3;

/// For each local entity, a factor on its gain with which no cell's entities promise more than the cell's error.
std::vector<double> deflation(const Mesh& mesh, const Estimate& estimate) {
  std::vector<double> factors(mesh.entity_count());
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    double promised = 0;
    for (const Index e : mesh.cell_entities(cell)) promised += estimate.entities[e].gain / joined_cell_count(mesh, e);
    const double factor = promised > estimate.cells[cell] ? estimate.cells[cell] / promised : 1;
    for (const Index e : mesh.cell_entities(cell)) factors[e] = std::max(factors[e], factor);
  }
  joined_halo(mesh).combine(std::span(factors), MPI_MAX);

  double promised = 0;
  for (Index e = 0; e < mesh.entity_count(); ++e)
    promised += is_original(mesh, e) ? factors[e] * estimate.entities[e].gain : 0;
  promised = sum(mesh.comm(), promised);
  const double whole = promised > 0 ? total(mesh, estimate.cells) / promised : 1;
  for (double& factor : factors) factor *= whole;
  return factors;
}

}  // namespace

struct Selection::Bounds {
  Coordinates upper{1, 1, 1, 1, 1};

  bool holds(const RicherMode& mode) const {
    return mode.degrees.along[0] <= upper[0] && mode.degrees.along[1] <= upper[1] &&
           mode.degrees.along[2] <= upper[2] && mode.degrees.total <= upper[3] && mode.level <= upper[4];
  }
  void include(const RicherMode& mode) {
    std::ranges::transform(upper, coordinates_of(mode), upper.begin(), [](int a, int b) { return std::max(a, b); });
  }
};

Selection::Selection(const Space& space, const Estimate& estimate, const SelectionRules& rules,
                     std::vector<bool> can_cut)
    : space_(space),
      richer_(estimate.correction.space()),
      rules_(rules),
      can_cut_(std::move(can_cut)),
      modes_(richer_.mode_count()),
      values_(estimate.energies),
      gains_(space.mesh().entity_count()) {
  const Mesh& mesh = space.mesh();
  const std::vector<double> factors = deflation(mesh, estimate);
  std::vector<RicherMode> own;
  for (Index entity = mesh.first_entity(1); entity < mesh.entity_count(); ++entity) {
    richer_modes(space, richer_, entity, own);
    std::ranges::copy(own, modes_.begin() + richer_.first_mode(entity));
    const auto values = std::span(values_).subspan(richer_.first_mode(entity), own.size());
    double seen = 0, count = 0;
    for (std::size_t k = 0; k < own.size(); ++k) {
      seen += own[k].is_new ? values[k] : 0;
      count += own[k].is_new ? 1 : 0;
    }
    gains_[entity] = factors[entity] * estimate.entities[entity].gain;
    for (std::size_t k = 0; k < own.size(); ++k) {
      if (!own[k].is_new) {
        values[k] *= std::clamp(factors[entity], least_old_share, 1.0);
        continue;
      }
      values[k] = gains_[entity] * (seen > 0 ? values[k] / seen : 1 / count);
      const bool is_locked = (rules.sets == Sets::isotropic ? own[k].level : highest(own[k].degrees)) > cap_of(entity);
      if (is_original(mesh, entity)) (is_locked ? locked_ : open_) += values[k];
    }
  }
  open_ = sum(mesh.comm(), open_);
  locked_ = sum(mesh.comm(), locked_);
}

std::span<const RicherMode> Selection::modes(Index entity) const {
  return std::span(modes_).subspan(richer_.first_mode(entity),
                                   richer_.first_mode(entity + 1) - richer_.first_mode(entity));
}

std::span<const double> Selection::values(Index entity) const {
  return std::span(values_).subspan(richer_.first_mode(entity), modes(entity).size());
}

int Selection::cap_of(Index entity) const { return !can_cut_.empty() && can_cut_[entity] ? most : rules_.max_degree; }

// From the whole richer set, one bound after another takes its best value. That may end in a local optimum, so the
// directions are tried both before and after the total.
Selection::Bounds Selection::best(Index entity, double price, int max_degree) const {
  const std::span<const RicherMode> modes = this->modes(entity);
  const std::span<const double> values = this->values(entity);
  const auto profit = [&](std::size_t k) { return values[k] - (modes[k].is_new ? 1 : rules_.keeping) * price; };
  Bounds old, least, start{{most, most, most, most, most}};
  bool pays = false;
  for (std::size_t k = 0; k < modes.size(); ++k) {
    if (!modes[k].is_new) old.include(modes[k]);
    pays = pays || (profit(k) > 0 && (modes[k].is_new || rules_.keeping > 0));
  }
  if (rules_.keeping == 0) least = old;
  if (!pays) return least;

  const int directions = direction_count(space_.mesh().entity_shape(entity));
  std::vector<int> order{level_coordinate};
  if (rules_.sets != Sets::isotropic) order.assign({0, 1, 2});
  if (rules_.sets != Sets::isotropic) order.resize(directions);
  for (const int c : order) start.upper[c] = std::max(max_degree, old.upper[c]);
  if (rules_.sets == Sets::any && directions > 1) order.push_back(total_coordinate);

  const auto optimise = [&](Bounds& bounds, int c) {
    std::array<double, most + 1> profits{};
    int top = least.upper[c];
    bounds.upper[c] = start.upper[c];
    for (std::size_t k = 0; k < modes.size(); ++k) {
      if (!bounds.holds(modes[k])) continue;
      const int at = std::max(coordinates_of(modes[k])[c], least.upper[c]);
      profits[at] += profit(k);
      top = std::max(top, at);
    }
    std::partial_sum(profits.begin(), profits.begin() + top + 1, profits.begin());
    bounds.upper[c] = static_cast<int>(std::max_element(&profits[least.upper[c]], &profits[top] + 1) - profits.data());
    return profits[bounds.upper[c]];
  };
  Bounds chosen = start;
  double highest_profit = -std::numeric_limits<double>::infinity();
  for (int attempt = 0; attempt < (order.back() == total_coordinate ? 2 : 1); ++attempt) {
    Bounds bounds = start;
    double reached = attempt == 0 ? 0 : optimise(bounds, total_coordinate);
    for (int sweep = 0; sweep < (order.size() > 1 ? 2 : 1); ++sweep)
      for (const int c : order) reached = optimise(bounds, c);
    if (reached > highest_profit + 1e-6 * price) std::tie(highest_profit, chosen) = std::pair(reached, bounds);
  }
  for (const RicherMode& mode : modes)
    if (chosen.holds(mode)) least.include(mode);
  return least;
}

double Selection::rest(double price, bool uncut) const {
  const Mesh& mesh = space_.mesh();
  double left = 0;
  for (Index entity = mesh.first_entity(1); entity < mesh.entity_count(); ++entity) {
    if (!is_original(mesh, entity)) continue;
    const Bounds bounds = best(entity, price, uncut ? rules_.max_degree : cap_of(entity));
    for (std::size_t k = 0; const RicherMode& mode : modes(entity)) {
      left += bounds.holds(mode) ? 0 : values(entity)[k];
      ++k;
    }
  }
  return sum(mesh.comm(), left) - locked_;
}

// Prices lie on rungs, at an offset that no simple ratio can hit, so entities that tie up to round-off choose alike on
// any number of ranks.
double Selection::price_for(double rest) const {
  constexpr int rungs_per_octave = 8;
  constexpr double offset = 0.3819660112501051;
  const auto price = [&](int rung) { return (open_ + locked_) * std::exp2(-(rung + offset) / rungs_per_octave); };
  int dear = -1 - 20 * rungs_per_octave * (rest > open_ ? 1 : 0), cheap = 8 * rungs_per_octave;
  while (cheap<60 * rungs_per_octave&& this->rest(price(cheap))> rest) cheap = (dear = cheap) + 8 * rungs_per_octave;
  while (cheap - dear > 1) {
    const int middle = std::midpoint(dear, cheap);
    (this->rest(price(middle)) > rest ? dear : cheap) = middle;
  }
  return price(cheap);
}

ModeSet Selection::extended(Index entity, const ModeSet& set, double price) const {
  Bounds all;
  for (const RicherMode& mode : modes(entity)) all.include(mode);
  // How many degrees beyond `top` pay, if the modes go on shrinking as they do from the two levels before.
  const auto further = [&](int c, int top) {
    std::array<double, 2> sums{}, counts{};
    for (std::size_t k = 0; k < modes(entity).size(); ++k) {
      const int below = (top - coordinates_of(modes(entity)[k])[c]) / 2;
      if (below > 1 || !holds(set, modes(entity)[k].degrees)) continue;
      sums[below] += values(entity)[k];
      counts[below] += 1;
    }
    if (top < all.upper[c] - 1 || !(sums[0] > 0)) return 0;
    const double shrinking = counts[1] > 0 ? std::min(sums[0] / counts[0] * counts[1] / sums[1], 0.3) : 0.1;
    const double degrees = 2 * std::log(sums[0] / counts[0] / price) / -std::log(shrinking) - 0.5;
    return static_cast<int>(std::clamp(degrees, 0.0, 1.0 * rules_.reach));
  };
  const Shape shape = space_.mesh().entity_shape(entity);
  ModeSet result = set;
  int total = further(total_coordinate, set.total);
  for (int d = 0; d < direction_count(shape); ++d) {
    const int more = std::clamp(rules_.max_degree - set.along[d], 0, further(d, set.along[d]));
    result.along[d] = static_cast<std::uint8_t>(set.along[d] + more);
    total = std::max(total, more);
  }
  result.total = static_cast<std::uint8_t>(set.total + total);
  return shifted(shape, result, 0, Polynomials::trunk);
}

std::vector<ModeSet> Selection::sets(double price) const {
  const Mesh& mesh = space_.mesh();
  std::vector<ModeSet> sets = space_.mode_sets();
  for (Index entity = mesh.first_entity(1); entity < mesh.entity_count(); ++entity) {
    const Shape shape = mesh.entity_shape(entity);
    const auto [x, y, z, total, level] = best(entity, price, rules_.max_degree).upper;
    ModeSet set = mode_set(shape, {x, y, z}, Polynomials::tensor);
    set.total = static_cast<std::uint8_t>(total);
    const ModeSet longer = rules_.reach > 0 && total > 1 ? extended(entity, set, price) : set;
    if (rules_.sets == Sets::isotropic) {
      const int held = space_.degrees()[entity];
      const int raised = std::min(level + longer.total - total, std::max(rules_.max_degree, level));
      const int p = std::max(raised, rules_.keeping > 0 ? std::min(held, 2) : held);
      sets[entity] = mode_set(shape, {p, p, p}, space_.options().polynomials);
    } else {
      sets[entity] = rules_.sets == Sets::boxes ? shifted(shape, longer, 0, Polynomials::tensor) : longer;
    }
  }
  return sets;
}

std::vector<double> Selection::taken(double price, bool uncut) const {
  std::vector<double> parts(gains_.size());
  for (Index entity = space_.mesh().first_entity(1); entity < std::ssize(parts); ++entity) {
    const Bounds bounds = best(entity, price, uncut ? rules_.max_degree : cap_of(entity));
    for (std::size_t k = 0; k < modes(entity).size(); ++k)
      parts[entity] += modes(entity)[k].is_new && bounds.holds(modes(entity)[k]) ? values(entity)[k] : 0;
  }
  return parts;
}

}  // namespace lobatto::detail
