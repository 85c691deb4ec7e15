#include <lobatto/algebra/solve.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include <lobatto/algebra/motions/floating.hpp>
#include <lobatto/algebra/solves/linear_system.hpp>
#include <lobatto/algebra/solves/newton.hpp>
#include <lobatto/algebra/solves/tangent_action.hpp>
#include <lobatto/assembly/assemble.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/stage.hpp>

namespace lobatto {

using namespace detail;

namespace {

void solve_linear(const Problem& problem, const Constraints& constraints, const SolveOptions& options,
                  Solution& solution) {
  std::optional<Stage> stage(std::in_place, "assemble", solution.seconds.assemble);
  LinearSystem system(problem, solution.field, constraints, options);

  stage.emplace("solve", solution.seconds.solve);
  std::vector<double> load(system.residual().size());
  double start_energy = system.energy(load);
  std::ranges::transform(system.residual(), load.begin(), std::negate());
  const auto u = solution.field.coefficients();
  const auto advance = [&] {
    std::vector<double> step = system.solve(load, start_energy);
    std::ranges::transform(u, step, u.begin(), std::plus());
    solution.iterations += system.iterations();
    return step;
  };
  solution.energy = system.energy(advance());
  solution.round_off = system.round_off();

  // Values prescribed on flat cells give a start of far more energy than the solution, and errors to match.
  for (int pass = 0; pass < 3; ++pass) {
    const double excess = std::sqrt(std::abs(start_energy / solution.energy));
    if (!(excess > 100 && excess * std::max(options.tolerance, 1e-12) > 1e-9)) break;
    std::ranges::transform(residual(problem, solution.field), load.begin(), std::negate());
    start_energy = solution.energy;
    advance();
    solution.energy = TangentAction(problem, solution.field).energy(u);
  }
  solution.solver = system.solver();
}

}  // namespace

Solution solve(const Problem& problem, const Space& space, const SolveOptions& options) {
  return solve(problem, Field(space, problem.components()), options);
}

Solution solve(const Problem& problem, const Field& guess, const SolveOptions& options) {
  if (guess.components() != problem.components())
    throw InputError(
        fmt::format("the guess has {} components and the problem {}", guess.components(), problem.components()));
  Solution solution{guess};
  std::optional<Stage> stage(std::in_place, "assemble", solution.seconds.assemble);
  Constraints constraints(problem, guess.space());
  solution.dofs = constraints.free_count();
  const Floating floating(problem, guess, constraints);
  constraints.impose(solution.field);
  stage.reset();

  if (problem.is_linear())
    solve_linear(problem, constraints, options, solution);
  else
    newton(problem, guess, constraints, options, solution);
  floating.remove_motion(solution.field);
  return solution;
}

}  // namespace lobatto
