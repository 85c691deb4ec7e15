// A discrete mode u solves the source problem (a - shift m)(u, v) = (lambda - shift) m(u, v). The error of that problem
// in energy is, to leading order, the distance of u from the exact eigenspace, and its square is the error of lambda.
// No mode is compared with a particular exact one, so repeated eigenvalues need no care.

#include <lobatto/adapt/modes.hpp>

#include <algorithm>

#include <lobatto/algebra/solves/pencil.hpp>
#include <lobatto/assembly/assemble.hpp>
#include <lobatto/assembly/constraints.hpp>
#include <lobatto/assembly/energy.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/estimate/analysis.hpp>
#include <lobatto/estimate/raises.hpp>
#include <lobatto/mesh/refine.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/stage.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto {

using namespace detail;

namespace {

/// The start, enriched everywhere until it has room for the modes.
Space roomy_space(const Problem& problem, Space space, int count, const AdaptOptions& options) {
  if (options.strategy == Strategy::none) return space;
  for (int degree = 2; Constraints(problem, space).free_count() < count; ++degree) {
    if (options.strategy != Strategy::h && degree <= degree_limit(options, space.mesh())) {
      std::vector<int> degrees = space.degrees();
      for (Index entity = space.mesh().first_entity(1); entity < std::ssize(degrees); ++entity)
        degrees[entity] = std::max(degrees[entity], degree);
      space = Space(space.mesh(), std::move(degrees), space.options());
    } else if (options.strategy != Strategy::p) {
      const int highest = space.degrees().empty() ? 1 : std::ranges::max(space.degrees());
      space = Space(refine(space.mesh()), max(space.mesh().comm(), highest), space.options());
    } else {
      break;
    }
  }
  return space;
}

/// The factor that gives a mode the energy 1.
double weight(const Modes& modes, const Pencil& pencil, std::size_t i) {
  return 1 / std::sqrt(modes.eigenvalues[i] - pencil.shift());
}

/// Writes a multiple of a field to the i-th group of components of `stack`. The loop sees the modes side by side in one
/// field, since in a sum one could hide another.
void put(Field& stack, std::size_t i, double factor, const Field& field) {
  const int m = field.components();
  for (Index entity = 0; entity < field.mesh().entity_count(); ++entity)
    for (int c = 0; c < m; ++c)
      for (int k = 0; k < field.layout().modes(entity, c); ++k)
        stack.coefficients()[stack.layout().unknown(entity, i * m + c, k)] =
            factor * field.coefficients()[field.layout().unknown(entity, c, k)];
}

/// The modes that put() has stacked, or none if the field is no such stack.
std::vector<Field> unstacked(const Field& stack, int count, int m) {
  const bool has_values = std::ranges::any_of(stack.coefficients(), [](double entry) { return entry != 0; });
  if (stack.components() != count * m || !any(stack.mesh().comm(), has_values)) return {};
  std::vector<Field> fields;
  for (int i = 0; i < count; ++i) {
    Field& field = fields.emplace_back(stack.space(), m);
    for (Index entity = 0; entity < field.mesh().entity_count(); ++entity)
      for (int c = 0; c < m; ++c)
        for (int k = 0; k < field.layout().modes(entity, c); ++k)
          field.coefficients()[field.layout().unknown(entity, c, k)] =
              stack.coefficients()[stack.layout().unknown(entity, i * m + c, k)];
  }
  return fields;
}

Result with_lowest_mode(Result result, const Modes& modes) {
  result.solution = modes.fields[0];
  result.correction.reset();
  return result;
}

Problem source_problem(const Pencil& pencil, const Field& mode, double eigenvalue) {
  Problem problem = pencil.shifted();
  problem.add_load([&pencil, mode, eigenvalue](const Space& space, std::span<double> load) {
    const Field embedded = interpolate(space, mode);
    const std::vector<double> inertia = residual(pencil.mass(), embedded);
    const Layout& layout = embedded.layout();
    for (Index entity = 0; entity < space.mesh().entity_count(); ++entity)
      for (Index i = layout.first(entity); space.mesh().owns(entity) && i < layout.first(entity + 1); ++i)
        load[i] += (eigenvalue - pencil.shift()) * inertia[i];
  });
  return problem;
}

/// The errors of some modes. The sum of their relative errors steers, and the worst of them decides when to stop.
class ModeErrors {
 public:
  ModeErrors(const Pencil& pencil, const Modes& modes) : pencil_(pencil), modes_(modes), plain_(pencil.unshifted()) {
    for (std::size_t i = 0; i < modes.fields.size(); ++i) {
      sizes_.push_back(size_of(modes.fields[i], modes.eigenvalues[i]));
      analyse(i, modes.fields[i], modes.eigenvalues[i]);
    }
    excess_.resize(sizes_.size());
  }

  /// True if it went all the way.
  bool look_closer(double tolerance, const SolveOptions& options) {
    std::vector<Analysis*> analyses;
    for (const auto& analysis : analyses_) analyses.push_back(analysis.get());
    const auto relative = [&] { return worst().relative; };
    if (!detail::look_closer(analyses, relative, tolerance)) return false;
    if (relative() <= tolerance) look_for_missed_modes(options);
    return true;
  }

  double absolute(std::size_t i) const { return std::max(analyses_[i]->error().absolute, std::sqrt(excess_[i])); }

  Estimate estimate() const {
    const Field& state = analyses_[0]->residual_problem()->state();
    Estimate sum{.error = worst(), .correction = Field(state.space(), state.components() * std::ssize(sizes_))};
    for (std::size_t i = 0; i < sizes_.size(); ++i) {
      const Estimate part = analyses_[i]->estimate();
      put(sum.correction, i, weight(modes_, pencil_, i), part.correction);
      add_parts(part, std::pow(sizes_[i], -2), sum);
      sum.round_off = std::max(sum.round_off, part.round_off * analyses_[i]->size() / sizes_[i]);
    }
    return sum;
  }

 private:
  /// The mode's own energy, which the shift would swamp in a thin body. A rigid mode has none, and takes the shift's.
  double size_of(const Field& mode, double eigenvalue) const {
    const double own = energy_norm(plain_, mode, mode), shifted = std::sqrt(eigenvalue - pencil_.shift());
    return own > 1e-5 * shifted ? own : shifted;
  }

  void analyse(std::size_t i, const Field& mode, double eigenvalue) {
    const int loads = static_cast<int>(modes_.fields.size()) + 10;  // The search for missed modes takes the rest.
    analyses_.resize(std::max(analyses_.size(), i + 1));
    analyses_[i] = std::make_unique<Analysis>(source_problem(pencil_, mode, eigenvalue), mode,
                                              analyses_[0] ? analyses_[0]->residual_problem() : nullptr, loads);
  }

  Magnitude worst() const {
    Magnitude result;
    for (std::size_t i = 0; i < sizes_.size(); ++i)
      if (const double error = absolute(i); error / sizes_[i] >= result.relative) result = {error, error / sizes_[i]};
    return result;
  }

  /// The source problem reads the part of an error along a higher mode k too low, by the factor 1 - lambda / lambda_k.
  /// If all other modes lie above the value that this returns, that hides at most a fifth of any large error.
  double harmless_above(const std::vector<Field>& better) const {
    double bound = modes_.eigenvalues.back();
    const double large = 0.3 * worst().relative;
    for (std::size_t i = 0; i < sizes_.size(); ++i) {
      if (absolute(i) <= large * sizes_[i]) continue;
      const Field error = difference(better[i], modes_.fields[i]);
      const double height = modes_.eigenvalues[i] - pencil_.shift();
      const double share = height * work_on(error, residual(pencil_.mass(), error)) / std::pow(absolute(i), 2);
      bound = std::max(bound, pencil_.shift() + height / std::max(1 - 5 * share, 1e-9));
    }
    return bound;
  }

  /// A mode that the space is too stiff for is not among the lowest, and those that are can be exact. The richer
  /// space's own eigenvalues show that, and its modes then steer.
  void look_for_missed_modes(const SolveOptions& options) {
    ResidualProblem& system = *analyses_[0]->residual_problem();
    const Space richer = system.state().space();
    std::vector<Field> known;
    for (const auto& analysis : analyses_) known.push_back(interpolate(richer, analysis->best()));
    const auto inverse = [&](std::span<const double> load) {
      Field response(richer, plain_.components());
      system.respond(load, response);
      return std::vector<double>(response.coefficients().begin(), response.coefficients().end());
    };
    if (!may_miss_modes(pencil_, known, harmless_above(known), inverse)) return;
    const Modes better = lowest_modes(pencil_, richer, static_cast<int>(sizes_.size()), options, known);
    for (std::size_t i = 0; i < sizes_.size(); ++i) {
      const double fall = modes_.eigenvalues[i] - better.eigenvalues[i];
      const double noise = std::max({1e-7, 10 * better.round_off, 10 * modes_.round_off});
      const double sure = fall - noise * (modes_.eigenvalues[i] - pencil_.shift()), expected = std::pow(absolute(i), 2);
      if (sure > expected) excess_[i] = fall;
      if (sure <= 2 * expected) continue;
      analyse(i, interpolate(modes_.fields[i].space(), better.fields[i]), better.eigenvalues[i]);
    }
  }

  const Pencil& pencil_;
  const Modes& modes_;
  Problem plain_;
  std::vector<double> sizes_;
  std::vector<double> excess_;  ///< Of each eigenvalue over the richer space's, where a mode was missed.
  std::vector<std::unique_ptr<Analysis>> analyses_;
};

Estimate estimate_modes(const Pencil& pencil, Modes& modes, const SolveOptions& options, double tolerance) {
  ModeErrors errors(pencil, modes);
  const bool is_confirmed = errors.look_closer(tolerance, options);
  Estimate result = errors.estimate();
  result.is_first_reading = !is_confirmed;
  modes.errors.clear();
  for (std::size_t i = 0; i < modes.fields.size(); ++i) modes.errors.push_back(std::pow(errors.absolute(i), 2));
  return result;
}

}  // namespace

Result adapt_modes(const Problem& problem, const Problem& mass, const Space& start, int count, Modes& modes,
                   const AdaptOptions& options) {
  if (options.certify) throw InputError("certify has no guaranteed bound for eigenvalues; remove one of the two");
  if (options.solver || options.estimator)
    throw InputError("modes have their own solver and estimator, so they cannot be adapted for a goal");
  const Pencil first(problem, mass, start);
  Modes latest;  // They become `modes` once their step stands.
  AdaptOptions hooked = options;
  hooked.exact.clear();
  if (options.strategy != Strategy::none)  // Far below the error of an eigenvalue.
    hooked.solve.tolerance = std::max(options.solve.tolerance, std::min(std::pow(options.tolerance / 10, 2), 1e-8));
  hooked.solver = [&](const Problem& shifted, const Field& guess, const SolveOptions& solve_options) {
    const Pencil pencil = first.moved(shifted);
    double seconds = 0;
    {
      const Stage stage("solve", seconds);
      latest = lowest_modes(pencil, guess.space(), count, solve_options, unstacked(guess, count, problem.components()));
    }
    Solution solution{Field(guess.space(), count * problem.components())};
    solution.seconds.solve = seconds;
    for (std::size_t i = 0; i < latest.fields.size(); ++i)
      put(solution.field, i, weight(latest, pencil, i), latest.fields[i]);
    solution.dofs = latest.dofs;
    solution.energy = latest.eigenvalues[0];
    solution.iterations = latest.iterations;
    solution.solver = latest.solver;
    solution.round_off = latest.round_off;
    return solution;
  };
  hooked.estimator = Estimator{[&](const Problem& shifted, const Field& stack, double tolerance) {
    const bool is_latest = !latest.fields.empty() && latest.fields[0].space() == stack.space();
    return estimate_modes(first.moved(shifted), is_latest ? latest : modes, hooked.solve, tolerance);
  }};
  hooked.on_step = [&](const Result& result) {
    modes = std::exchange(latest, {});
    return !options.on_step || options.on_step(with_lowest_mode(result, modes));
  };
  return with_lowest_mode(adapt(first.shifted(), roomy_space(first.shifted(), start, count, options), hooked), modes);
}

}  // namespace lobatto
