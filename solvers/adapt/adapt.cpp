#include <lobatto/adapt/adapt.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include <lobatto/adapt/balance.hpp>
#include <lobatto/adapt/enrich.hpp>
#include <lobatto/assembly/constraints.hpp>
#include <lobatto/assembly/energy.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/estimate/bound.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/stage.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto {

using namespace detail;

namespace {

void check_options(const AdaptOptions& options) {
  if (!(options.tolerance > 0))
    throw InputError(fmt::format("the tolerance is {}; it must be positive", options.tolerance));
  if (options.max_degree < 1 || options.max_degree > highest_degree)
    throw InputError(fmt::format("max_degree is {}; it must be from 1 to {}", options.max_degree, highest_degree));
  if (options.max_steps < 1) throw InputError(fmt::format("max_steps is {}; it must be at least 1", options.max_steps));
}

Step describe(const Solution& solution) {
  const Space& space = solution.field.space();
  const Mesh& mesh = space.mesh();
  Step step{mesh.global_cell_count(), solution.dofs, highest_element_degree, 1, solution.energy};
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    step.degree_min = std::min(step.degree_min, space.cell_degree(cell));
    step.degree_max = std::max(step.degree_max, space.cell_degree(cell));
  }
  step.degree_min = min(mesh.comm(), step.degree_min);
  step.degree_max = max(mesh.comm(), step.degree_max);
  step.iterations = solution.iterations;
  step.imbalance = imbalance(space, solution.field.components());
  step.seconds = solution.seconds;
  step.solver = solution.solver;
  return step;
}

void scale(Estimate& estimated, double factor) {
  if (!std::isfinite(factor)) return;
  estimated.error = {factor * estimated.error.absolute, factor * estimated.error.relative};
  for (double& part : estimated.cells) part *= factor * factor;
  for (Estimate::Raise& raise : estimated.entities)
    raise = {factor * factor * raise.gain, factor * factor * raise.rate, raise.degree};
}

/// "the largest error is in cell ...".
std::string worst_cell(const Mesh& mesh, const std::vector<double>& indicators) {
  const auto worst = std::ranges::max_element(indicators);
  const int holder = rank_of_max(mesh.comm(), indicators.empty() ? -1 : *worst);
  std::string text;
  if (rank(mesh.comm()) == holder) text = mesh.describe_cell(static_cast<Index>(worst - indicators.begin()));
  broadcast(mesh.comm(), text, holder);
  return "the largest error is in " + text;
}

/// At a singularity, two more degrees find only a part of the error, and the estimate reads low. The history shows by
/// how much: the squared error falls by the squared change of the solution, so the estimate should fall as much.
class Saturation {
 public:
  /// The factor for an estimate, given the change of the solution since the last one.
  double factor(double estimate, double change) {
    const double fall = previous_ * previous_ - estimate * estimate;
    const double ratio = fall > 0.02 * previous_ * previous_ ? change / std::sqrt(fall) : ratio_;
    // One step alone can mislead, while the solution is not yet resolved.
    const double result = std::clamp(std::min(ratio, ratio_), 1.0, 3.0);
    previous_ = estimate;
    ratio_ = ratio;
    return result;
  }

  /// The factor that a stored run had, when its last step is repeated.
  double resume(double estimate, double stored) {
    previous_ = estimate;
    return ratio_ = estimate > 0 ? std::clamp(stored / estimate, 1.0, 3.0) : 1;
  }

 private:
  double previous_ = 0;
  double ratio_ = 1;
};

class Loop {
 public:
  Loop(const Problem& problem, const Field& guess, const AdaptOptions& options)
      : options_(options),
        comm_(guess.mesh().comm()),
        result_{guess, problem, Status::solved, "", options.history},
        guess_(guess) {}

  Result run() {
    if (const GlobalId dofs = dofs_in(guess_.space(), result_.problem); dofs > options_.max_dofs)
      throw InputError(
          fmt::format("the first solve would have {} unknowns, above max_dofs = {}; raise that, or start from a lower "
                      "degree or a coarser mesh",
                      dofs, options_.max_dofs));
    if (options_.certify) check_certifiable(result_.problem, guess_.space());
    while (take_step()) {
    }
    if (result_.status == Status::limit)
      result_.reason += "; " + worst_cell(result_.solution.mesh(), result_.indicators);
    return std::move(result_);
  }

 private:
  bool is_adaptive() const { return options_.strategy != Strategy::none; }

  GlobalId dofs_in(const Space& space, const Problem& problem) const {
    if (space.global_mode_count() * problem.components() <= options_.max_dofs) return 0;  // Surely few enough.
    return Constraints(problem, space).free_count();
  }

  /// False if it is the last.
  bool take_step() {
    balance();
    Step step = solve_step();
    const std::optional<Magnitude> repeated = drop_repeated(step);
    std::optional<Estimate> estimated;
    if (is_adaptive()) estimated = estimate_step(step, repeated);
    if (options_.certify) {
      const Stage stage("estimate", step.seconds.estimate);
      step.bound = bound(result_.problem, result_.solution).error;
      // The estimate still says where to refine, and the bound how far.
      if (estimated)
        scale(*estimated, step.bound->absolute / std::max(estimated->error.absolute, 1e-10 * step.bound->absolute));
      if (estimated) estimated->error = *step.bound;
    }
    if (!options_.exact.empty()) {
      const Stage stage("error", step.seconds.error);
      step.error = error_norms(result_.problem, result_.solution, options_.exact);
    }
    step.seconds.adapt = std::exchange(adapt_seconds_, 0);
    result_.steps.push_back(step);

    const bool converged = estimated && estimated->error.relative <= options_.tolerance;
    result_.status = converged ? Status::converged : estimated ? Status::interrupted : Status::solved;
    bool go_on = true;
    if (options_.on_step) {
      const Stage stage("output", result_.steps.back().seconds.output);
      go_on = all(comm_, options_.on_step(result_));
    }
    if (!estimated || converged || !go_on) return false;

    const Stage stage("adapt", adapt_seconds_);
    result_.reason = enrich(*estimated);
    if (!result_.reason.empty()) result_.status = Status::limit;
    return result_.reason.empty();
  }

  void balance() {
    const Stage stage("adapt", adapt_seconds_);
    const std::optional<Enrichment> balanced = rebalance(guess_.space(), guess_.components());
    if (!balanced) return;
    guess_ = balanced->move(guess_);
    result_.problem = result_.problem.moved(balanced->move);
  }

  Step solve_step() {
    // An iteration need go no further than the estimate can see.
    SolveOptions solve_options = options_.solve;
    if (is_adaptive() && !options_.estimator) {
      const double last =
          result_.steps.empty() || !result_.steps.back().estimate ? 0 : result_.steps.back().estimate->relative;
      const double target = last > 0 ? std::min(last, std::max(options_.tolerance, 1e-2 * last)) : options_.tolerance;
      solve_options.tolerance = std::max(solve_options.tolerance, std::min(1e-3 * target, 1e-6));
    }
    Solution solution = options_.solver ? options_.solver(result_.problem, guess_, solve_options)
                                        : solve(result_.problem, guess_, solve_options);
    Step step = describe(solution);
    result_.solution = std::move(solution.field);
    return step;
  }

  /// Removes the last step of the history if this one repeats it, and gives its estimate.
  std::optional<Magnitude> drop_repeated(const Step& step) {
    if (!std::exchange(is_first_, false) || result_.steps.empty()) return std::nullopt;
    const Step last = result_.steps.back();
    if (last.cells != step.cells || last.dofs != step.dofs) return std::nullopt;
    result_.steps.pop_back();
    return last.estimate;
  }

  Estimate estimate_step(Step& step, const std::optional<Magnitude>& repeated) {
    const Stage stage("estimate", step.seconds.estimate);
    const Problem& problem = result_.problem;
    const Field& u = result_.solution;
    if (options_.solve.progress) options_.solve.progress("estimating the error");
    Estimate estimated = options_.estimator ? options_.estimator(problem, u) : estimate(problem, u);
    if (any(comm_, std::ssize(estimated.cells) != u.mesh().owned_cell_count() ||
                       std::ssize(estimated.entities) != u.mesh().entity_count()))
      throw InputError("an estimator must give a value for each owned cell and a raise for each local entity");

    // Beside a bound, the estimate is left as the lower bound that it is.
    if (!options_.estimator && !options_.solver && !options_.certify) {
      std::ranges::transform(guess_.coefficients(), u.coefficients(), guess_.coefficients().begin(), std::minus());
      const double raw = estimated.error.absolute;
      scale(estimated, repeated ? saturation_.resume(raw, repeated->absolute)
                                : saturation_.factor(raw, energy_norm(problem, u, guess_)));
    }
    step.estimate = estimated.error;
    result_.correction = estimated.correction;
    result_.indicators.clear();
    for (const double part : estimated.cells) result_.indicators.push_back(std::sqrt(part));
    return estimated;
  }

  /// Moves to the next space, or says why not.
  std::string enrich(const Estimate& estimated) {
    if (std::ssize(result_.steps) >= options_.max_steps)
      return fmt::format("max_steps = {} was reached", options_.max_steps);
    const bool by_degree = options_.strategy == Strategy::p;
    const std::optional<Enrichment> next =
        by_degree ? enrich_p(result_.solution, estimated, options_)
                  : enrich_hp(result_.problem, result_.solution, estimated, options_, Course::usual);
    if (!next && by_degree)
      return fmt::format(
          "raising degrees up to max_degree = {} cannot reach the tolerance: use the strategy hp, or a finer mesh or a "
          "higher max_degree",
          options_.max_degree);
    if (!next) return "refinement cannot reduce the error any further";

    Problem problem = next->move ? result_.problem.moved(next->move) : result_.problem;
    if (const GlobalId dofs = dofs_in(next->space, problem); dofs > options_.max_dofs)
      return fmt::format("the next step would have {} unknowns, above max_dofs = {}", dofs, options_.max_dofs);
    guess_ = interpolate(next->space, next->move ? next->move(result_.solution) : result_.solution);
    result_.problem = std::move(problem);
    return "";
  }

  const AdaptOptions& options_;
  MPI_Comm comm_;
  Result result_;
  Field guess_;  ///< The last solution, in the space of the next.
  Saturation saturation_;
  double adapt_seconds_ = 0;
  bool is_first_ = true;
};

}  // namespace

Result adapt(const Problem& problem, const Space& start, const AdaptOptions& options) {
  return adapt(problem, Field(start, problem.components()), options);
}

Result adapt(const Problem& problem, const Field& guess, const AdaptOptions& options) {
  check_options(options);
  return Loop(problem, guess, options).run();
}

}  // namespace lobatto
