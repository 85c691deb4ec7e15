#include <lobatto/adapt/trial.hpp>

#include <algorithm>

#include <lobatto/adapt/balance.hpp>
#include <lobatto/adapt/indicator.hpp>
#include <lobatto/adapt/progress.hpp>
#include <lobatto/assembly/constraints.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/estimate/analysis.hpp>
#include <lobatto/estimate/bound.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/stage.hpp>
#include <lobatto/parallel/stop.hpp>

namespace lobatto::detail {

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

Trial Trials::in_space(Problem problem, Field guess, bool draft) {
  const bool is_matrix_free = !steps_.empty() && steps_.back().solver == "multigrid";
  if (const Stage stage("adapt", adapt_seconds_);
      const auto balanced = rebalance(guess.space(), guess.components(), is_matrix_free)) {
    guess = balanced->move(guess);
    problem = problem.moved(balanced->move);
  }
  Solution solution = solve_from(problem, guess);
  Trial trial{solution.field, std::move(problem), describe(solution), std::nullopt, solution.round_off};
  Step& step = trial.step;
  if (options_.strategy != Strategy::none) {
    const Stage stage("estimate", step.seconds.estimate);
    // Beside a bound the estimate only steers.
    trial.estimate = estimate_of(trial.problem, trial.solution, options_.certify || draft ? 0 : options_.tolerance);
  }
  if (draft) return trial;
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

Trial Trials::after_draft(Problem problem, Field guess, const AdaptOptions& options, double price) {
  Trial draft = in_space(std::move(problem), std::move(guess), true);
  const Seconds& spent = draft.step.seconds;
  adapt_seconds_ += spent.assemble + spent.solve + spent.estimate;
  std::optional<Stage> stage(std::in_place, "adapt", adapt_seconds_);
  const Enrichment kept = trim(draft.problem, draft.solution, draft.estimate.value(), options, price, trend_of(steps_));
  problem = kept.problem(draft.problem);
  const bool fits = excess(kept.space, problem) == 0;
  guess = fits ? guess_for(problem, kept, draft.solution) : draft.solution;
  stage.reset();
  return in_space(fits ? std::move(problem) : std::move(draft.problem), std::move(guess));
}

Field Trials::guess_for(const Problem& problem, const Enrichment& next, const Field& solution) const {
  const bool is_idle =
      next.carry && problem.is_linear() && !options_.solver && !steps_.empty() && steps_.back().solver == "direct";
  return is_idle ? Field(next.space, solution.components()) : next.guess(solution);
}

GlobalId Trials::excess(const Space& space, const Problem& problem) const {
  if (Layout(space, problem.components()).global_size() <= options_.max_dofs) return 0;
  const GlobalId dofs = Constraints(problem, space).free_count();
  return dofs > options_.max_dofs ? dofs : 0;
}

Solution Trials::solve_from(const Problem& problem, const Field& guess) const {
  // An iteration need go no further than the estimate can see, unless a weak component hides in its norm.
  SolveOptions solve_options = options_.solve;
  if (options_.strategy != Strategy::none && !options_.estimator && !options_.solver &&
      std::ranges::max(component_groups(problem, guess)) == 0) {
    const double last = steps_.empty() || !steps_.back().estimate ? 0 : steps_.back().estimate->relative;
    const double target = last > 0 ? std::min(last, std::max(options_.tolerance, 1e-2 * last)) : options_.tolerance;
    solve_options.tolerance = std::max(solve_options.tolerance, std::min(1e-3 * target, 1e-6));
  }
  if (!options_.solver) return solve(problem, guess, solve_options);
  std::optional<Solution> solution;
  call_back(guess.mesh().comm(), [&] { solution = options_.solver(problem, guess, solve_options); });
  return std::move(*solution);
}

Estimate Trials::estimate_of(const Problem& problem, const Field& u, double tolerance) const {
  if (options_.solve.progress) options_.solve.progress("estimating the error");
  const auto* const own = options_.estimator.target<Estimator>();
  Estimate estimated = !options_.estimator ? estimate_toward(problem, u, tolerance)
                       : own != nullptr    ? own->toward(problem, u, tolerance)
                                           : callers_estimate(problem, u);
  if (!options_.indicator) return estimated;
  std::vector<double> indicators;
  call_back(u.mesh().comm(), [&] { indicators = options_.indicator(problem, u); });
  steer_by(u.mesh(), indicators, estimated);
  return estimated;
}

Estimate Trials::callers_estimate(const Problem& problem, const Field& u) const {
  std::optional<Estimate> estimated;
  call_back(u.mesh().comm(), [&] { estimated = options_.estimator(problem, u); });
  const Mesh& mesh = u.mesh();
  const bool has_cells_alone =
      all(mesh.comm(), std::ranges::all_of(estimated->entities, [](const auto& raise) { return raise.gain == 0; }));
  if (any(mesh.comm(), std::ssize(estimated->cells) != mesh.owned_cell_count() ||
                           (!has_cells_alone && std::ssize(estimated->entities) != mesh.entity_count())))
    throw InputError(
        "an estimator must give a value for each owned cell, and a raise for each local entity or for none");
  if (has_cells_alone) estimated->entities.assign(mesh.entity_count(), {});
  if (options_.strategy == Strategy::h) return std::move(*estimated);
  // The caller's gains say which entities to raise, and the energies which of their modes.
  if (any(mesh.comm(), estimated->correction.mesh() != mesh ||
                           std::ssize(estimated->energies) != estimated->correction.space().mode_count())) {
    Estimate own = estimate_toward(problem, u, 0);
    estimated->correction = std::move(own.correction);
    estimated->energies = std::move(own.energies);
    if (has_cells_alone) estimated->entities = std::move(own.entities);
  }
  follow_cells(mesh, *estimated);
  return std::move(*estimated);
}

}  // namespace lobatto::detail
