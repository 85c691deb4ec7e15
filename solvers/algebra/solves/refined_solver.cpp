#include <lobatto/algebra/solves/refined_solver.hpp>

#include <algorithm>
#include <cmath>
#include <limits>

namespace lobatto::detail {
namespace {

constexpr double eps = std::numeric_limits<double>::epsilon();
/// A relative error below this is neither mended nor reported, so that an ordinary problem is never refined.
constexpr double negligible = 1e-10;
/// Above this eps kappa, a matrix may be singular. That of a singular one is about 1.
constexpr double suspect = 1e-6;
/// A system is singular if refinement leaves more than this of the solution for a random load.
constexpr double hopeless = 1e-3;
constexpr int most_refinements = 12;
constexpr std::size_t most_directions = 100;

void add_multiple(std::span<double> y, double a, std::span<const double> x) {
  for (std::size_t i = 0; i < y.size(); ++i) y[i] += a * x[i];
}

/// A direction of search p, its image q under the operator, and the product that normalises them.
struct Direction {
  std::vector<double> p, q;
  double square = 0;
};

std::uint64_t mixed(std::uint64_t x) {
  for (int round = 0; round < 3; ++round) x = (x ^ (x >> 31)) * 6364136223846793005U + 1442695040888963407U;
  return x;
}

}  // namespace

RefinedSolver::RefinedSolver(const Problem& problem, const Field& state, const Constraints& constraints,
                             const SolveOptions& options, int loads)
    : problem_(problem),
      state_(state),
      system_(problem_, state_, constraints, options, loads),
      tolerance_(std::max(options.tolerance, negligible)),
      definite_(system_.seems_definite()) {
  const Layout& layout = state.layout();
  for (Index entity = 0; entity < state.mesh().entity_count(); ++entity)
    owned_.resize(layout.first(entity + 1), state.mesh().owns(entity));
}

TangentAction& RefinedSolver::tangent() { return tangent_ ? *tangent_ : tangent_.emplace(problem_, state_); }

double RefinedSolver::resolution() const { return eps * std::sqrt(kappa_); }

double RefinedSolver::dot(std::span<const double> a, std::span<const double> b) const {
  double part = 0;
  for (std::size_t i = 0; i < a.size(); ++i) part += owned_[i] ? a[i] * b[i] : 0;
  return sum(state_.mesh().comm(), part);
}

double RefinedSolver::weighted_dot(std::span<const double> a, std::span<const double> b) const {
  const Array& diagonal = system_.diagonal();
  double part = 0;
  for (std::size_t i = 0; i < a.size(); ++i) part += owned_[i] ? a[i] * diagonal[i] * b[i] : 0;
  return sum(state_.mesh().comm(), part);
}

double RefinedSolver::size(std::span<const double> x, std::span<const double> load) const {
  return definite_ ? std::sqrt(std::abs(dot(x, load))) : weighted_norm(x);
}

double RefinedSolver::reference(std::span<const double> x, std::span<const double> load, double scale) const {
  if (scale == 0) return size(x, load);
  return std::max(size(x, load), definite_ ? std::sqrt(std::abs(scale)) : weighted_norm(state_.coefficients()));
}

double RefinedSolver::energy(std::span<const double> x) {
  const double by_matrices = system_.energy(x);
  const double terms = weighted_norm(state_.coefficients()) + weighted_norm(x);
  if (eps * terms * terms <= negligible * std::abs(by_matrices)) return by_matrices;
  Array u(x.begin(), x.end());
  add_multiple(u, 1, state_.coefficients());
  return tangent().energy(u);
}

// It depends on the vertices' ids alone, and so not on the partition.
RefinedSolver::Array RefinedSolver::random_load() const {
  const Mesh& mesh = state_.mesh();
  const Layout layout = state_.layout();
  Array load;
  for (Index entity = 0; entity < mesh.entity_count(); ++entity) {
    std::uint64_t seed = 0;
    for (const Index vertex : mesh.entity_vertices(entity)) seed += mixed(mesh.vertex_id(vertex));
    while (std::ssize(load) < layout.first(entity + 1)) {
      const double uniform = std::ldexp(static_cast<double>((seed = mixed(seed)) >> 11), -53) - 0.5;
      load.push_back(uniform * std::sqrt(12 * system_.diagonal()[load.size()]));
    }
  }
  return load;
}

void RefinedSolver::probe() {
  const Array load = random_load();
  kappa_ = weighted_norm(system_.precondition(load));
  probed_ = system_.method();
  singular_ = !std::isfinite(kappa_);
  if (singular_ || eps * kappa_ <= suspect) return;

  Array x = system_.solve(load, 0);
  const double error = refine(load, 0, 0.1 * hopeless, x);
  kappa_ = std::max(kappa_, weighted_norm(x));
  // Beyond that, the strains of the softest mode are themselves lost in round-off.
  singular_ = !(error <= hopeless && eps * std::sqrt(kappa_) <= 10 * hopeless);
}

std::vector<double> RefinedSolver::solve(std::span<const double> load, double scale) {
  round_off_ = 0;
  system_.restart_count();
  Array x = system_.solve(load, scale);
  if (probed_ != system_.method()) probe();
  const double norm = reference(x, load, scale), weighted = weighted_norm(x);
  if (singular_ || norm == 0) return x;

  // A preconditioner may have hidden a soft mode from the probe, but the solution shows it.
  if (const double own = size(x, load); own > 0) kappa_ = std::max(kappa_, std::pow(weighted / own, 2));
  if (eps * kappa_ <= negligible) {
    system_.require_small_defect();
    return x;
  }
  double error = eps * (definite_ ? std::sqrt(kappa_) : kappa_) * weighted / norm;
  if (error > tolerance_ || eps * kappa_ > 1e-2) error = refine(load, scale, tolerance_, x);
  // Rounding the coefficients of the state strains it too.
  if (scale != 0 && definite_)
    error = std::max(
        error, eps * std::min(std::sqrt(kappa_), weighted_norm(state_.coefficients()) / reference(x, load, scale)));
  if (!(error <= tolerance_)) round_off_ = error;
  return x;
}

double RefinedSolver::refine(std::span<const double> load, double scale, double target, Array& x) {
  bool accelerated = eps * kappa_ > 1e-2;
  double before = std::numeric_limits<double>::infinity();  // The relative size of the step before.
  for (int count = 0; count < most_refinements; ++count) {
    Array residual(load.begin(), load.end());
    add_multiple(residual, -1, tangent()(x));
    const double norm = reference(x, load, scale);
    std::optional<Array> step;
    if (!accelerated) step = system_.solve(residual, norm * norm);
    if (!step && definite_) step = conjugate_directions(residual, 0.1 * target * norm);
    if (!step && std::exchange(definite_, false)) return refine(load, scale, target, x);
    if (!step) step = minimal_residuals(residual, 0.1 * target * norm);
    add_multiple(x, 1, *step);

    const double change = size(*step, residual) / reference(x, load, scale);
    const double contraction = accelerated ? 1 : std::max(eps * kappa_, change / std::min(before, 1.0));
    const double floor = definite_ ? eps * weighted_norm(x) / reference(x, load, scale) : 0;
    if (const double left = change * std::min(contraction, 1.0); !(left > target)) return std::max(left, floor);
    if (change <= 10 * floor) return change;
    if (accelerated && change > 0.3 * before) return std::max(change, before);
    before = change;
    if (contraction > 0.1 && !std::exchange(accelerated, true)) before = std::numeric_limits<double>::infinity();
  }
  return before;
}

// Each direction is made conjugate to all before it, so the preconditioner need be neither definite nor the same each
// time. There is no result if K proves not to be definite.
std::optional<RefinedSolver::Array> RefinedSolver::conjugate_directions(Array residual, double enough) {
  Array x(residual.size());
  std::vector<Direction> directions;
  double gained = 0;
  for (int quiet = 0; quiet < 2 && directions.size() < most_directions;) {
    Direction next{system_.solve(residual, 0)};
    if (weighted_norm(next.p) == 0) break;
    for (const Direction& old : directions) add_multiple(next.p, -dot(next.p, old.q) / old.square, old.p);
    next.q = tangent()(next.p);
    next.square = dot(next.p, next.q);
    if (!(next.square > 0)) return weighted_norm(next.p) == 0 ? std::optional(x) : std::nullopt;
    const double length = dot(next.p, residual) / next.square, gain = length * length * next.square;
    add_multiple(x, length, next.p);
    add_multiple(residual, -length, next.q);
    gained += gain;
    quiet = gain <= std::max(1e-6 * gained, enough * enough) ? quiet + 1 : 0;
    directions.push_back(std::move(next));
  }
  return x;
}

// It minimises the step that plain refinement would take next.
RefinedSolver::Array RefinedSolver::minimal_residuals(const Array& residual, double enough) {
  Array x(residual.size()), rest = system_.solve(residual, 0);
  std::vector<Direction> directions;
  for (int quiet = 0; quiet < 2 && directions.size() < most_directions;) {
    Direction next{rest, system_.solve(tangent()(rest), 0)};
    for (const Direction& old : directions) {
      const double share = weighted_dot(next.q, old.q) / old.square;
      add_multiple(next.p, -share, old.p);
      add_multiple(next.q, -share, old.q);
    }
    next.square = weighted_dot(next.q, next.q);
    if (!(next.square > 0)) break;
    const double length = weighted_dot(next.q, rest) / next.square;
    add_multiple(x, length, next.p);
    add_multiple(rest, -length, next.q);
    const double change = std::max(std::abs(length) * weighted_norm(next.p), weighted_norm(rest));
    quiet = change <= std::max(1e-3 * weighted_norm(x), enough) ? quiet + 1 : 0;
    directions.push_back(std::move(next));
  }
  add_multiple(x, 1, rest);
  return x;
}

}  // namespace lobatto::detail
