// A discrete mode u solves the source problem (a - shift m)(u, v) = (lambda - shift) m(u, v). The error of that problem
// in energy is, to leading order, the distance of u from the exact eigenspace, and its square is the error of lambda.
// No mode is compared with a particular exact one, so repeated eigenvalues need no care.

#include <lobatto/adapt/modes.hpp>

#include <algorithm>

#include <lobatto/algebra/solves/pencil.hpp>
#include <lobatto/assembly/assemble.hpp>
#include <lobatto/assembly/constraints.hpp>
#include <lobatto/core/error.hpp>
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
    if (options.strategy != Strategy::h && degree <= options.max_degree) {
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
  const std::size_t m = field.components();
  for (std::size_t k = 0; k < field.coefficients().size(); ++k)
    stack.coefficients()[k / m * stack.components() + i * m + k % m] = factor * field.coefficients()[k];
}

Result with_lowest_mode(Result result, const Modes& modes) {
  result.solution = modes.fields[0];
  result.correction.reset();
  return result;
}

Problem source_problem(const Pencil& pencil, const Field& mode, double eigenvalue) {
  Problem problem = pencil.shifted();
  problem.add_load([&pencil, &mode, eigenvalue](const Space& space, std::span<double> load) {
    const std::vector<double> inertia = residual(pencil.mass(), interpolate(space, mode));
    const int m = mode.components();
    for (Index entity = 0; entity < space.mesh().entity_count(); ++entity)
      for (Index i = space.first_mode(entity) * m; space.mesh().owns(entity) && i < space.first_mode(entity + 1) * m;
           ++i)
        load[i] += (eigenvalue - pencil.shift()) * inertia[i];
  });
  return problem;
}

/// The sum of the modes' relative errors steers, and the worst of them decides when to stop.
Estimate estimate_modes(const Pencil& pencil, Modes& modes) {
  std::optional<Estimate> total;
  for (std::size_t i = 0; i < modes.fields.size(); ++i) {
    const Estimate part = estimate(source_problem(pencil, modes.fields[i], modes.eigenvalues[i]), modes.fields[i]);
    modes.errors.push_back(part.error.absolute * part.error.absolute);
    if (!total)
      total = Estimate{
          part.error, std::vector<double>(part.cells.size()), std::vector<Estimate::Raise>(part.entities.size()),
          Field(part.correction.space(), part.correction.components() * static_cast<int>(modes.fields.size()))};
    if (part.error.relative > total->error.relative) total->error = part.error;

    const double w = weight(modes, pencil, i);
    put(total->correction, i, w, part.correction);
    for (std::size_t cell = 0; cell < part.cells.size(); ++cell) total->cells[cell] += w * w * part.cells[cell];
    for (std::size_t entity = 0; entity < part.entities.size(); ++entity) {
      const Estimate::Raise& raise = part.entities[entity];
      Estimate::Raise& sum = total->entities[entity];
      sum = {sum.gain + w * w * raise.gain, sum.rate + w * w * raise.rate,
             w * w * raise.rate >= sum.rate ? raise.degree : sum.degree};
    }
  }
  return std::move(total).value();
}

}  // namespace

Result adapt_modes(const Problem& problem, const Problem& mass, const Space& start, int count, Modes& modes,
                   const AdaptOptions& options) {
  if (options.certify) throw InputError("certify has no guaranteed bound for eigenvalues; remove one of the two");
  if (options.solver || options.estimator)
    throw InputError("modes have their own solver and estimator, so they cannot be adapted for a goal");
  const Pencil first(problem, mass, start);
  AdaptOptions hooked = options;
  hooked.exact.clear();
  hooked.solver = [&](const Problem& shifted, const Field& guess, const SolveOptions& solve_options) {
    const Pencil pencil = first.moved(shifted);
    double seconds = 0;
    {
      const Stage stage("solve", seconds);
      modes = lowest_modes(pencil, guess.space(), count, solve_options);
    }
    Solution solution{Field(guess.space(), count * problem.components())};
    solution.seconds.solve = seconds;
    for (std::size_t i = 0; i < modes.fields.size(); ++i)
      put(solution.field, i, weight(modes, pencil, i), modes.fields[i]);
    solution.dofs = modes.dofs;
    solution.energy = modes.eigenvalues[0];
    solution.iterations = modes.iterations;
    solution.solver = modes.solver;
    solution.round_off = modes.round_off;
    return solution;
  };
  hooked.estimator = [&](const Problem& shifted, const Field&) { return estimate_modes(first.moved(shifted), modes); };
  if (options.on_step)
    hooked.on_step = [&](const Result& result) { return options.on_step(with_lowest_mode(result, modes)); };
  return with_lowest_mode(adapt(first.shifted(), roomy_space(first.shifted(), start, count, options), hooked), modes);
}

}  // namespace lobatto
