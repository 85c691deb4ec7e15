#pragma once

#include <functional>
#include <string>

#include <lobatto/assembly/problem.hpp>

namespace lobatto {

/// `multigrid` stores no matrices, and needs Polynomials::tensor on hexahedra.
enum class Method { automatic, direct, bddc, multigrid };

/// `none` takes full Newton steps, and `backtracking` shortens each until the residual falls. `automatic` tries the
/// first, then smaller load steps, and at last the second.
enum class LineSearch { automatic, none, backtracking };

/// How Newton's method goes.
struct NewtonOptions {
  double tolerance = 1e-9;  ///< On the last step, relative to the solution.
  int max_iterations = 50;  ///< In each load step.
  /// The problem is reached in so many equal parts. From a guess u0, the part s solves F(u) = (1 - s) F(u0), with the
  /// prescribed values moved by the share s of their way. From an unloaded state, that scales the loads by s.
  int load_steps = 1;
  LineSearch line_search = LineSearch::automatic;
};

/// How the systems are solved.
struct SolveOptions {
  Method method = Method::automatic;
  double tolerance = 1e-12;  ///< Of an iteration, on the error in energy relative to the solution.
  int max_iterations = 1000;
  std::string prefix;  ///< For PETSc options, which override all of the above.
  /// Called on every rank with a few words on what is being done, often enough to show progress.
  std::function<void(const std::string&)> progress;
  NewtonOptions newton;
};

/// Wall time on this rank, by stage.
struct Seconds {
  double assemble = 0, solve = 0, estimate = 0, adapt = 0, error = 0, output = 0;
};

/// What solve() returns. All but the field and the times are the same on every rank.
struct Solution {
  Field field;
  GlobalId dofs = 0;                     ///< Free unknowns, those inside cells included.
  double energy = 0;                     ///< a(u, u), with the tangent at u if the problem is nonlinear.
  int iterations = 0;                    ///< Of all linear solvers that were tried; 1 for a plain direct solve.
  std::vector<double> newton_residuals;  ///< The norm before each Newton step, and at the end of each attempt.
  Seconds seconds;
  std::string solver;  ///< What gave the solution: "direct", "bddc", "multigrid", or "petsc" under -pc_type.
  /// The relative error in energy that round-off has left, where that is above both the tolerance and 1e-10.
  double round_off = 0;
};

/// Solves a linear problem directly or by preconditioned iteration, and a nonlinear one by Newton's method. Throws a
/// NumericalError unless it converges. Collective.
Solution solve(const Problem& problem, const Space& space, const SolveOptions& options = {});

/// The same in the space of `guess`, starting from it.
Solution solve(const Problem& problem, const Field& guess, const SolveOptions& options = {});

}  // namespace lobatto
