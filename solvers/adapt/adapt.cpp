#include <lobatto/adapt/adapt.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include <lobatto/adapt/balance.hpp>
#include <lobatto/adapt/enrich.hpp>
#include <lobatto/adapt/progress.hpp>
#include <lobatto/adapt/target.hpp>
#include <lobatto/assembly/constraints.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/estimate/analysis.hpp>
#include <lobatto/estimate/bound.hpp>
#include <lobatto/mesh/summary.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/stage.hpp>
#include <lobatto/parallel/stop.hpp>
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
  step.imbalance = imbalance(space, solution.field.components(), solution.solver == "multigrid");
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

/// Calls back into the caller's code. If that throws on some ranks they keep their exception, and the others get its
/// text.
void call_back(MPI_Comm comm, const std::function<void()>& work) {
  std::exception_ptr own;
  try {
    work();
  } catch (...) {
    own = std::current_exception();
  }
  try {
    collectively(comm, [&] {
      if (own) std::rethrow_exception(own);
    });
  } catch (const Stopped&) {
    throw;
  } catch (const Error&) {
    if (!own) throw;
    std::rethrow_exception(own);
  }
}

/// A solve and what is known of its error, before the run has taken it for its next step.
struct Trial {
  Field solution;
  Problem problem;
  Step step;
  std::optional<Estimate> estimate;
  double round_off = 0;  ///< As in Solution.
};

class Loop {
 public:
  Loop(const Problem& problem, const Field& guess, const AdaptOptions& options)
      : options_(options),
        comm_(guess.mesh().comm()),
        result_{guess, problem, Status::solved, "", options.history},
        target_(options.tolerance, is_adaptive() && !options.certify ? geometry_error(guess.mesh()) : 0) {
    options_.tolerance = target_.for_discretisation();
  }

  Result run() {
    if (const GlobalId dofs = dofs_in(result_.solution.space(), result_.problem); dofs > options_.max_dofs)
      throw InputError(
          fmt::format("the first solve would have {} unknowns, above max_dofs = {}; raise that, or start from a lower "
                      "degree or a coarser mesh",
                      dofs, options_.max_dofs));
    if (options_.certify) check_certifiable(result_.problem, result_.solution.space());
    std::optional<Trial> trial = try_space(result_.problem, result_.solution);
    // A continued run repeats the last step of its history.
    if (const auto& steps = result_.steps;
        !steps.empty() && steps.back().cells == trial->step.cells && steps.back().dofs == trial->step.dofs)
      result_.steps.pop_back();

    while (trial && take(std::move(*trial))) {
      try {
        const StopScope scope(options_.stop);
        trial = next_trial();
        if (!trial) look_again();
      } catch (const Stopped&) {
        trial.reset();
      }
    }
    if (result_.status == Status::limit)
      result_.reason += "; " + worst_cell(result_.solution.mesh(), result_.indicators);
    return std::move(result_);
  }

 private:
  bool is_adaptive() const { return options_.strategy != Strategy::none; }

  GlobalId dofs_in(const Space& space, const Problem& problem) const {
    if (Layout(space, problem.components()).global_size() <= options_.max_dofs) return 0;  // Surely few enough.
    return Constraints(problem, space).free_count();
  }

  Trial try_space(Problem problem, Field guess) {
    const bool is_matrix_free = !result_.steps.empty() && result_.steps.back().solver == "multigrid";
    if (const Stage stage("adapt", adapt_seconds_);
        const auto balanced = rebalance(guess.space(), guess.components(), is_matrix_free)) {
      guess = balanced->move(guess);
      problem = problem.moved(balanced->move);
    }
    Solution solution = solve_from(problem, guess);
    Trial trial{solution.field, std::move(problem), describe(solution), std::nullopt, solution.round_off};
    Step& step = trial.step;
    if (is_adaptive()) {
      const Stage stage("estimate", step.seconds.estimate);
      // Beside a bound the estimate only steers.
      trial.estimate = estimate_of(trial.problem, trial.solution, options_.certify ? 0 : options_.tolerance);
    }
    if (options_.certify) {
      const Stage stage("estimate", step.seconds.estimate);
      step.bound = bound(trial.problem, trial.solution).error;
    }
    if (!options_.exact.empty()) {
      const Stage stage("error", step.seconds.error);
      step.error = error_norms(trial.problem, trial.solution, options_.exact);
    }
    return trial;
  }

  Solution solve_from(const Problem& problem, const Field& guess) const {
    // An iteration need go no further than the estimate can see, unless a weak component hides in its norm.
    SolveOptions solve_options = options_.solve;
    if (is_adaptive() && !options_.estimator && !options_.solver &&
        std::ranges::max(component_groups(problem, guess)) == 0) {
      const double last =
          result_.steps.empty() || !result_.steps.back().estimate ? 0 : result_.steps.back().estimate->relative;
      const double target = last > 0 ? std::min(last, std::max(options_.tolerance, 1e-2 * last)) : options_.tolerance;
      solve_options.tolerance = std::max(solve_options.tolerance, std::min(1e-3 * target, 1e-6));
    }
    if (!options_.solver) return solve(problem, guess, solve_options);
    std::optional<Solution> solution;
    call_back(comm_, [&] { solution = options_.solver(problem, guess, solve_options); });
    return std::move(*solution);
  }

  Estimate estimate_of(const Problem& problem, const Field& u, double tolerance) const {
    if (options_.solve.progress) options_.solve.progress("estimating the error");
    if (!options_.estimator) return estimate_toward(problem, u, tolerance);
    if (const auto* own = options_.estimator.target<Estimator>()) return own->toward(problem, u, tolerance);
    std::optional<Estimate> estimated;
    call_back(comm_, [&] { estimated = options_.estimator(problem, u); });
    if (any(comm_, std::ssize(estimated->cells) != u.mesh().owned_cell_count() ||
                       std::ssize(estimated->entities) != u.mesh().entity_count()))
      throw InputError("an estimator must give a value for each owned cell and a raise for each local entity");
    return std::move(*estimated);
  }

  /// Makes a trial the run's next step. False if it is the last.
  bool take(Trial trial) {
    result_.solution = std::move(trial.solution);
    result_.problem = std::move(trial.problem);
    result_.steps.push_back(trial.step);
    result_.steps.back().seconds.adapt = std::exchange(adapt_seconds_, 0);
    round_off_ = trial.round_off;
    if (trial.estimate) judge(std::move(*trial.estimate));

    bool go_on = true;
    if (options_.on_step) {
      const Stage stage("output", result_.steps.back().seconds.output);
      call_back(comm_, [&] { go_on = options_.on_step(result_); });
    }
    return all(comm_, go_on) && result_.status == Status::interrupted;
  }

  /// Records the estimate of the last step, and the status that follows from it.
  void judge(Estimate estimated) {
    Step& step = result_.steps.back();
    result_.correction = estimated.correction;
    result_.goal_errors = estimated.goals;
    result_.indicators.clear();
    for (const double part : estimated.cells) result_.indicators.push_back(std::sqrt(part));
    step.estimate = target_.whole(estimated.error, round_off_, step);
    if (step.bound) {  // The estimate still says where to refine, and the bound how far.
      scale(estimated, step.bound->absolute / std::max(estimated.error.absolute, 1e-10 * step.bound->absolute));
      if (estimated.error.relative != 0) estimated.error = *step.bound;
    }
    std::tie(result_.status, result_.reason) = target_.verdict(estimated, round_off_, result_.steps);
    estimate_ = std::move(estimated);
  }

  /// A run that ends at a limit still owes a true figure of its error.
  void look_again() {
    if (!estimate_->is_first_reading || options_.certify) return;
    const Stage stage("estimate", result_.steps.back().seconds.estimate);
    const std::string limit = result_.reason;
    try {
      judge(estimate_of(result_.problem, result_.solution, std::numeric_limits<double>::infinity()));
    } catch (const NumericalError& error) {
      result_.reason += fmt::format("; the last estimate may read low, since its check failed: {}", error.what());
    }
    if (result_.status != Status::interrupted) return;
    stop_short(
        fmt::format("{}; a closer look puts the error at {:.2e}", limit, result_.steps.back().estimate->relative));
  }

  std::nullopt_t stop_short(std::string reason) {
    result_.status = Status::limit;
    result_.reason = std::move(reason);
    return std::nullopt;
  }

  /// Tries one course after another until a step is no disaster. Nothing if the run is at a limit.
  std::optional<Trial> next_trial() {
    if (std::ssize(result_.steps) >= options_.max_steps)
      return stop_short(fmt::format("max_steps = {} was reached", options_.max_steps));
    if (std::string reason = stagnation(result_.steps); !reason.empty()) return stop_short(std::move(reason));

    std::string trouble;
    for (const Course course : courses(result_.steps, options_.strategy)) {
      std::optional<Stage> stage(std::in_place, "adapt", adapt_seconds_);
      const std::optional<Enrichment> next =
          options_.strategy == Strategy::p ? enrich_p(result_.solution, *estimate_, options_)
                                           : enrich_hp(result_.problem, result_.solution, *estimate_, options_, course);
      if (!next) continue;
      Problem problem = next->move ? result_.problem.moved(next->move) : result_.problem;
      if (const GlobalId dofs = dofs_in(next->space, problem); dofs > options_.max_dofs)
        return stop_short(
            fmt::format("the next step would have {} unknowns, above max_dofs = {}", dofs, options_.max_dofs));
      Field guess = interpolate(next->space, next->move ? next->move(result_.solution) : result_.solution);
      stage.reset();
      try {
        Trial trial = try_space(std::move(problem), std::move(guess));
        const bool holds_the_old = options_.strategy != Strategy::hp || course != Course::usual;
        trouble = setback(result_.steps.back(), trial.step, trial.estimate->error, trial.round_off, holds_the_old);
        if (trouble.empty()) return trial;
      } catch (const NumericalError& error) {
        trouble = error.what();
      }
    }
    if (!trouble.empty()) return stop_short("the next step was taken back: " + trouble);
    if (options_.strategy != Strategy::p) return stop_short("refinement cannot reduce the error any further");
    return stop_short(fmt::format(
        "raising degrees up to max_degree = {} cannot reach the tolerance: use the strategy hp, or a finer mesh or a "
        "higher max_degree",
        options_.max_degree));
  }

  AdaptOptions options_;  ///< With the tolerance that the geometry leaves.
  MPI_Comm comm_;
  Result result_;
  Target target_;
  std::optional<Estimate> estimate_;  ///< Of the last step.
  double round_off_ = 0;              ///< Likewise.
  double adapt_seconds_ = 0;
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
