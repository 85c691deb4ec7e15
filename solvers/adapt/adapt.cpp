#include <lobatto/adapt/adapt.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include <lobatto/adapt/progress.hpp>
#include <lobatto/adapt/target.hpp>
#include <lobatto/adapt/trial.hpp>
#include <lobatto/algebra/krylov/choice.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/estimate/bound.hpp>
#include <lobatto/estimate/fields.hpp>
#include <lobatto/mesh/summary.hpp>
#include <lobatto/mesh/topology/cell_record.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/stage.hpp>
#include <lobatto/parallel/stop.hpp>
#include <lobatto/space/directions.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto {

using namespace detail;

namespace {

void scale(Estimate& estimated, double factor) {
  if (!std::isfinite(factor)) return;
  estimated.error = {factor * estimated.error.absolute, factor * estimated.error.relative};
  for (std::vector<double>* parts : {&estimated.cells, &estimated.energies, &estimated.tails})
    for (double& part : *parts) part *= factor * factor;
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

class Loop {
 public:
  Loop(const Problem& problem, const Field& guess, const AdaptOptions& options)
      : options_(options),
        comm_(guess.mesh().comm()),
        result_{guess, problem, Status::solved, "", options.history},
        target_(options.tolerance, is_adaptive() && !options.certify ? geometry_error(guess.mesh()) : 0) {
    options_.tolerance = target_.for_discretisation();
    options_.max_degree = degree_limit(options, guess.mesh());
    const SpaceOptions& given = guess.space().options();
    if (options.max_degree == 0 && (!is_hierarchical(given.family) || given.singular != Singular::none))
      options_.max_degree = well_conditioned_degree;
    if (SpaceOptions own = given; options.max_degree == 0 && options_.max_degree > well_conditioned_degree &&
                                  own.family == Family::szabo_babuska) {
      own.family = Family::orthogonal;
      result_.solution = interpolate(with_options(guess.space(), own), guess);
    }
  }

  Result run() {
    if (const GlobalId dofs = trials_.excess(result_.solution.space(), result_.problem))
      throw InputError(
          fmt::format("the first solve would have {} unknowns, above max_dofs = {}; raise that, or start from a lower "
                      "degree or a coarser mesh",
                      dofs, options_.max_dofs));
    if (options_.certify) check_certifiable(result_.problem, result_.solution.space());
    std::optional<Trial> trial = trials_.in_space(result_.problem, result_.solution);
    // A continued run repeats the last step of its history.
    if (const auto& steps = result_.steps;
        !steps.empty() && steps.back().cells == trial->step.cells && steps.back().dofs == trial->step.dofs)
      result_.steps.pop_back();

    while (trial && take(std::move(*trial))) {
      try {
        const StopScope scope(options_.stop);
        trial = next_trial();
        if (!trial) trial = look_again();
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

  /// Makes a trial the run's next step. False if it is the last.
  bool take(Trial trial) {
    result_.solution = std::move(trial.solution);
    result_.problem = std::move(trial.problem);
    result_.steps.push_back(trial.step);
    result_.steps.back().seconds.adapt = std::exchange(trials_.adapt_seconds(), 0);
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
    result_.field_errors = estimated.fields;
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

  /// A run that ends at a limit still owes a true figure of its error. If that shows data which the cells cannot
  /// follow, the run may go on after all, by cutting those.
  std::optional<Trial> look_again() {
    if (!estimate_->is_first_reading || options_.certify) return std::nullopt;
    const std::string limit = result_.reason;
    try {
      const Stage stage("estimate", result_.steps.back().seconds.estimate);
      judge(trials_.estimate_of(result_.problem, result_.solution, std::numeric_limits<double>::infinity()));
    } catch (const NumericalError& error) {
      result_.reason += fmt::format("; the last estimate may read low, since its check failed: {}", error.what());
    }
    if (result_.status != Status::interrupted) return std::nullopt;
    const bool may_cut =
        options_.strategy != Strategy::p && any(comm_, std::ranges::count(estimate_->unresolved, true) > 0);
    if (std::optional<Trial> trial = may_cut ? next_trial() : std::nullopt) return trial;
    return stop_short(
        fmt::format("{}; a closer look puts the error at {:.2e}", limit, result_.steps.back().estimate->relative));
  }

  std::nullopt_t stop_short(std::string reason) {
    result_.status = Status::limit;
    result_.reason = std::move(reason);
    return std::nullopt;
  }

  /// What the courses that were tried for one step have left.
  struct Attempts {
    AdaptOptions options;
    std::string trouble;
    bool is_hopeless = false;  ///< The run is at max_dofs, and too far from its tolerance for a smaller step to help.
    std::optional<Trial> wasteful;  ///< Its cuts gained less than higher degrees would have. It serves if those fail.
  };

  /// Throws a NumericalError if the step must be taken back.
  std::optional<Trial> attempt(Course course, Attempts& attempts) {
    AdaptOptions& options = attempts.options;
    std::optional<Stage> stage(std::in_place, "adapt", trials_.adapt_seconds());
    const std::optional<Enrichment> next =
        enrich(result_.problem, result_.solution, *estimate_, options, course, trend_of(result_.steps));
    if (!next) return std::nullopt;
    Problem problem = next->problem(result_.problem);
    if (const GlobalId dofs = trials_.excess(next->space, problem)) {
      attempts.trouble =
          fmt::format("the next step would have {} unknowns, above max_dofs = {}", dofs, options.max_dofs);
      if (options.minimise == Minimise::unknowns || options.strategy == Strategy::h) {
        attempts.is_hopeless = !(estimate_->error.relative < 3 * options.tolerance);
        return std::nullopt;
      }
      options.minimise = Minimise::unknowns;  // A shorter step may fit.
      stage.reset();
      return attempt(course, attempts);
    }
    Field guess = trials_.guess_for(problem, *next, result_.solution);
    stage.reset();
    Trial trial = next->is_draft ? trials_.after_draft(std::move(problem), std::move(guess), options, next->price)
                                 : trials_.in_space(std::move(problem), std::move(guess));
    const Step& last = result_.steps.back();
    const Estimate& estimate = trial.estimate.value();
    const std::string trouble =
        setback(last, trial.step, estimate.error, trial.round_off, !may_lose(options) || course != Course::usual);
    if (!trouble.empty()) throw NumericalError(trouble);
    // A closer look would count against the trial.
    const bool is_comparable = estimate.is_first_reading && estimate_->is_first_reading;
    if (!is_comparable || !is_wasteful(last, trial.step, estimate.error, next->rival_slope)) return trial;
    attempts.wasteful = std::move(trial);
    return std::nullopt;
  }

  /// Tries one course after another until a step is no disaster. Nothing if the run is at a limit.
  std::optional<Trial> next_trial() {
    if (std::ssize(result_.steps) >= options_.max_steps)
      return stop_short(fmt::format("max_steps = {} was reached", options_.max_steps));
    if (std::string reason = stagnation(result_.steps); !reason.empty()) return stop_short(std::move(reason));

    Attempts attempts{options_};
    for (const Course course : courses(result_.steps, options_)) {
      if (attempts.is_hopeless || (attempts.wasteful && course != Course::degrees)) continue;
      try {
        if (std::optional<Trial> trial = attempt(course, attempts)) return trial;
      } catch (const NumericalError& error) {
        attempts.trouble = fmt::format("the next step was taken back: {}", error.what());
      }
    }
    if (attempts.wasteful) return std::move(attempts.wasteful);
    if (!attempts.trouble.empty()) return stop_short(std::move(attempts.trouble));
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
  Trials trials_{options_, result_.steps};
};

}  // namespace

void detail::check_options(const AdaptOptions& options) {
  if (!(options.tolerance > 0))
    throw InputError(fmt::format("the tolerance is {}; it must be positive", options.tolerance));
  if (options.max_degree < 0 || options.max_degree > highest_degree)
    throw InputError(fmt::format("max_degree is {}; it must be from 1 to {}", options.max_degree, highest_degree));
  if (options.max_steps < 1) throw InputError(fmt::format("max_steps is {}; it must be at least 1", options.max_steps));
}

int detail::degree_limit(const AdaptOptions& options, const Mesh& mesh) {
  constexpr int of_hexahedra = 14;
  if (options.max_degree > 0) return options.max_degree;
  if (options.strategy != Strategy::hp) return well_conditioned_degree;
  if (mesh.dimension() < 3) return highest_degree;
  // By the cells as given, so that a restart decides alike.
  bool are_hexahedra = true;
  for (Index cell = 0; are_hexahedra && cell < mesh.owned_cell_count(); ++cell)
    are_hexahedra = root_shape(*cell_record(mesh, cell).root) == Shape::hexahedron;
  return all(mesh.comm(), are_hexahedra) ? of_hexahedra : well_conditioned_degree;
}

Result adapt(const Problem& problem, const Space& start, const AdaptOptions& options) {
  return adapt(problem, Field(start, problem.components()), options);
}

Result adapt(const Problem& problem, const Field& guess, const AdaptOptions& options) {
  check_options(options);
  const choice::Experience experience;
  if (options.estimator && !options.field_tolerances.empty())
    throw InputError("field_tolerances cannot go with an estimator, since that decides what the tolerance applies to");
  auto [least, slack] = slack_of(guess, options.tolerance, options.field_tolerances);
  Problem weighted = problem.on(guess.mesh());
  weighted.set_slack(std::move(slack));
  AdaptOptions own = options;
  own.tolerance = least;
  return Loop(weighted, guess, own).run();
}

}  // namespace lobatto
