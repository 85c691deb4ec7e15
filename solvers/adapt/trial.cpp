#include <lobatto/adapt/trial.hpp>

#include <algorithm>

#include <lobatto/adapt/balance.hpp>
#include <lobatto/adapt/progress.hpp>
#include <lobatto/assembly/constraints.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/estimate/analysis.hpp>
#include <lobatto/estimate/bound.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/parallel/stage.hpp>
#include <lobatto/parallel/stop.hpp>

namespace lobatto::detail {
namespace {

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

/// Makes the gains of entities agree with the errors of their cells, which are all that a caller need give to steer hp.
void follow_cells(const Mesh& mesh, Estimate& estimate) {
  std::vector<double> gains(mesh.entity_count());
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const auto entities = mesh.cell_entities(cell).subspan(reference_cell(mesh.cell_shape(cell)).vertex_count());
    double promised = 0;
    for (const Index entity : entities) promised += estimate.entities[entity].gain;
    for (const Index entity : entities)
      gains[entity] += estimate.cells[cell] * (promised > 0 ? estimate.entities[entity].gain / promised
                                                            : 1.0 / static_cast<double>(entities.size()));
  }
  mesh.halo().combine(std::span(gains), MPI_SUM);
  for (Index entity = 0; entity < mesh.entity_count(); ++entity) estimate.entities[entity].gain = gains[entity];
}

}  // namespace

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
  guess = fits ? kept.guess(draft.solution) : draft.solution;
  stage.reset();
  return in_space(fits ? std::move(problem) : std::move(draft.problem), std::move(guess));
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
  if (!options_.estimator) return estimate_toward(problem, u, tolerance);
  if (const auto* own = options_.estimator.target<Estimator>()) return own->toward(problem, u, tolerance);
  std::optional<Estimate> estimated;
  call_back(u.mesh().comm(), [&] { estimated = options_.estimator(problem, u); });
  if (any(u.mesh().comm(), std::ssize(estimated->cells) != u.mesh().owned_cell_count() ||
                               std::ssize(estimated->entities) != u.mesh().entity_count()))
    throw InputError("an estimator must give a value for each owned cell and a raise for each local entity");
  // The caller's gains say which entities to raise, and the energies which of their modes.
  if (options_.strategy != Strategy::h &&
      any(u.mesh().comm(), estimated->correction.mesh() != u.mesh() ||
                               std::ssize(estimated->energies) != estimated->correction.space().mode_count())) {
    Estimate own = estimate_toward(problem, u, 0);
    estimated->correction = std::move(own.correction);
    estimated->energies = std::move(own.energies);
  }
  if (options_.strategy == Strategy::hp) follow_cells(u.mesh(), *estimated);
  return std::move(*estimated);
}

}  // namespace lobatto::detail
