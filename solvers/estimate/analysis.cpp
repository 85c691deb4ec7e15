#include <lobatto/estimate/analysis.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include <lobatto/assembly/assemble.hpp>
#include <lobatto/assembly/crossings.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/estimate/fields.hpp>
#include <lobatto/estimate/raises.hpp>
#include <lobatto/estimate/tensor_energies.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/space/directions.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto::detail {
namespace {

/// The readings, in units of the tolerance, below which the richer space is truly solved: if that is cheap, and if not.
constexpr double solving_reading = 1.5, costly_solving_reading = 1.05;
/// Those below which all is confirmed, and below which the error has a margin.
constexpr double confirming_reading = 1.3, ample_reading = 0.5;
/// No rung is added above a relative error of this size.
constexpr double hopeless_reading = 0.5;
/// What is within this factor of the noise of rounding cannot be told from it.
constexpr double noise_margin = 100;

double precision_of(const ErrorNorm& norm) { return std::sqrt(std::ranges::max(norm.weights())); }

/// Whether an edge is far shorter than the mesh, as in a thin body or where the mesh is graded.
bool has_thin_cells(const Mesh& mesh) {
  bool found = false;
  for (Index edge = mesh.first_entity(1); edge < mesh.first_entity(2); ++edge) {
    const auto ends = mesh.entity_vertices(edge);
    found = found || norm(mesh.position(ends[0]) - mesh.position(ends[1])) < 1e-3 * mesh.diameter();
  }
  return any(mesh.comm(), found);
}

}  // namespace

Analysis::Analysis(Problem problem, Field solution, const std::shared_ptr<ResidualProblem>& shared, int sharers)
    : problem_(std::move(problem)),
      solution_(std::move(solution)),
      norm_(problem_, solution_),
      system_(shared
                  ? shared
                  : std::make_shared<ResidualProblem>(problem_, interpolate(richer_space(solution_.space()), solution_),
                                                      precision_of(norm_), sharers)),
      start_(shared ? interpolate(shared->state().space(), solution_) : system_->state()),
      load_(shared ? opposite(residual(problem_, start_)) : system_->load()),
      better_(start_) {
  // Local steps would not find the error of a weak component, nor of a pressure.
  if (is_cheap_to_solve(start_.layout()) || precision_of(norm_) > 2 || !system_->has_matrices() ||
      system_->is_slow_locally() || !start_.layout().fields().empty()) {
    solve();
    // Where tails can be long, they must steer too.
    if (LowerRung lower; has_thin_cells(solution_.mesh())) extrapolate(lower);
  } else {
    Field rough = start_;
    system_->respond_locally(load_, rough);
    accept(std::move(rough));
  }
}

void Analysis::accept(Field better) {
  better_ = std::move(better);
  found_ = seen_ = norm_.cells(difference(better_, solution_));
  rests_.assign(found_.size(), 0);
}

void Analysis::solve() {
  if (std::exchange(is_solved_, true)) return;
  Field solved = start_;
  try {
    system_->respond(load_, solved);
    if (system_->round_off() > 0.3)
      doubt_ = "round-off hides the error, since the system of two more degrees is too ill-conditioned";
  } catch (const NumericalError& error) {
    doubt_ = fmt::format("the error cannot be told, since with two more degrees {}", error.what());
    if (system_->has_matrices()) system_->respond_locally(load_, solved);
  }
  accept(std::move(solved));
}

void Analysis::extrapolate(LowerRung& lower) {
  solve();
  if (ladder_ || !doubt_.empty() || is_exact()) return;
  rests_ = ladder_.emplace(problem_, norm_, solution_, better_, seen_, lower).rests();
}

void Analysis::confirm(double tolerance, bool margin) {
  if (!doubt_.empty()) return;
  const double reading = std::sqrt(total(solution_.mesh(), seen_));
  if (ladder_ && reading < hopeless_reading * norm_.size()) {
    ladder_->climb(margin);
    rests_ = ladder_->rests();
  }
  const double accuracy = std::max(std::min(reading < norm_.size() ? reading / norm_.size() : 1, tolerance), 1e-14);
  data_ = data_error(problem_, solution_, best().space(), start_.layout(), accuracy, norm_.weights());

  const bool has_missed = any(solution_.mesh().comm(), !data_.missed.empty());  // A rank may have no unknowns.
  if (has_missed || best().space() != better_.space()) {
    Field response(start_.space(), start_.components());
    if (has_missed) system_->respond(data_.missed, response);
    found_ = norm_.cells(difference(difference(best(), solution_), response));
    if (has_missed) from_missed_ = total(solution_.mesh(), norm_.cells(response));
    // A higher degree mends the solution's own rule, unless the run has come to an end.
    if (has_missed && !std::isfinite(tolerance))
      from_missed_ = std::pow(std::sqrt(from_missed_) + std::sqrt(from_own_rule()), 2);
  }
  // The ladder and the data give two views of one tail.
  for (std::size_t cell = 0; cell < rests_.size(); ++cell)
    rests_[cell] = std::max({rests_[cell], data_.fine[cell], data_.across_jumps[cell] - found_[cell]});
}

bool Analysis::is_nil(double error) const { return std::max(error, norm_.size()) <= noise_margin * norm_.noise(); }

bool Analysis::is_exact() const { return error().absolute <= noise_margin * norm_.noise(); }

Magnitude Analysis::error() const {
  const double error = std::sqrt(total(solution_.mesh(), found_) + total(solution_.mesh(), rests_));
  if (!std::isfinite(error)) throw NumericalError("the error estimate is not a finite number");
  return {error, is_nil(error) ? 0 : norm_.size() > 0 ? error / norm_.size() : std::nan("")};
}

// The modes that the solution lacks are measured in the correction, where those that it has cannot blur them.
std::vector<double> Analysis::mode_energies(const Field& correction, std::span<const double> errors) const {
  const Layout& layout = start_.layout();
  const Space& richer = layout.space();
  if (!layout.is_uniform()) return level_energies(problem_, solution_, better_, norm_.weights());
  if (!system_->has_matrices()) return tensor_energies(solution_.space(), better_, errors);
  const std::vector<double> lacked = system_->energies(correction), held = system_->energies(better_);
  std::vector<double> energies(richer.mode_count());
  for (Index entity = richer.mesh().first_entity(1); entity < richer.mesh().entity_count(); ++entity) {
    for (int k = 0; const int place : places_in(richer, entity, solution_.space(), entity)) {
      for (int c = 0; c < layout.components(); ++c)
        energies[richer.first_mode(entity) + k] +=
            norm_.weights()[c] * (place < 0 ? lacked : held)[layout.unknown(entity, c, k)];
      ++k;
    }
  }
  joined_halo(richer).update(std::span(energies));
  return energies;
}

// With the same rule, the solution would leave no residual on its own modes.
double Analysis::from_own_rule() const {
  const Field embedded = interpolate(start_.space(), solution_);
  const Field held = interpolate(start_.space(), interpolate(solution_.space(), difference(better_, start_)));
  return std::abs(work_on(held, residual(problem_, embedded)));
}

// The response to a missed load spreads over the mesh, but only cuts where the data is fine can mend it.
void Analysis::blame_features(Estimate& estimate) const {
  const Mesh& mesh = solution_.mesh();
  const double whole = total(mesh, estimate.cells), fine = total(mesh, data_.fine);
  // Beside an error near the whole solution, the data has been searched too roughly to give its share.
  const bool is_lost = from_missed_ > 0.01 * whole && estimate.error.relative > hopeless_reading;
  if (!((from_missed_ > whole / 2 || is_lost) && fine > 0)) return;
  const double share = std::clamp(from_missed_ / whole, 0.5, 0.99);
  for (std::size_t cell = 0; cell < data_.fine.size(); ++cell) {
    const double blame = share * whole * data_.fine[cell] / fine;
    estimate.cells[cell] *= 1 - share;
    if (blame > 4 * estimate.cells[cell] && data_.fine[cell] > 0.01 * fine) estimate.unresolved[cell] = true;
    estimate.cells[cell] += blame;
  }
}

Estimate Analysis::estimate() const {
  Estimate result{.error = error(), .cells = found_, .correction = difference(better_, solution_)};
  for (std::size_t cell = 0; cell < found_.size(); ++cell) result.cells[cell] += rests_[cell];
  for (std::size_t cell = 0; cell < data_.fine.size(); ++cell)
    result.unresolved.push_back(std::max(data_.fine[cell], data_.across_jumps[cell]) > 4 * seen_[cell]);
  if (from_missed_ > 0) blame_features(result);
  for (std::size_t cell = 0; cell < found_.size(); ++cell)
    result.tails.push_back(std::max(result.cells[cell] - seen_[cell], 0.0));
  result.energies = mode_energies(result.correction, result.cells);
  result.entities = best_raises(solution_.space(), start_.layout(), result.energies,
                                system_->has_matrices() ? seen_ : result.cells, result.cells);
  result.doubt = doubt_;
  result.fields = field_errors(problem_, solution_, result.correction, norm_.weights(), result.error.relative);
  result.round_off = norm_.size() > 0 ? noise_margin * norm_.noise() / norm_.size() : 0;
  return result;
}

bool look_closer(const std::vector<Analysis*>& analyses, const std::function<double()>& relative, double tolerance,
                 const std::vector<Analysis*>& weights) {
  const ResidualProblem& system = *analyses.front()->residual_problem();
  const bool is_cheap = is_cheap_to_solve(system.state().layout());
  if (relative() > (is_cheap ? solving_reading : costly_solving_reading) * tolerance) return false;
  {
    LowerRung lower;
    for (Analysis* analysis : analyses) {
      lower = {};
      analysis->extrapolate(lower);
    }
    for (Analysis* analysis : weights) {
      if (analysis->residual_problem().get() != &system) lower = {};
      analysis->extrapolate(lower);
    }
  }
  const double reading = relative();
  if (reading > confirming_reading * tolerance) return false;
  // A rung above takes as much memory again.
  if (!is_cheap && analyses.size() == 1) analyses.front()->residual_problem()->release_solver();
  for (Analysis* analysis : analyses) {
    const double own = analyses.size() > 1 ? std::min(reading, analysis->error().relative) : reading;
    analysis->confirm(tolerance, std::isfinite(tolerance) && own < ample_reading * tolerance);
  }
  return true;
}

Estimate estimate_toward(const Problem& problem, const Field& solution, double tolerance) {
  Analysis analysis(problem, solution);
  const bool is_confirmed = look_closer(
      {&analysis}, [&] { return analysis.error().relative; }, tolerance);
  Estimate result = analysis.estimate();
  result.is_first_reading = !is_confirmed;
  return result;
}

}  // namespace lobatto::detail

namespace lobatto {

Estimate estimate(const Problem& problem, const Field& solution) {
  return detail::Estimator{detail::estimate_toward}(problem.on(solution.mesh()), solution);
}

}  // namespace lobatto
