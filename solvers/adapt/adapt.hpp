#pragma once

#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include <lobatto/algebra/solve.hpp>
#include <lobatto/estimate/estimate.hpp>

namespace lobatto {

/// `p` raises degrees, `h` cuts cells, and `hp` chooses between the two. `none` solves once, with no estimate.
enum class Strategy { none, p, h, hp };
/// `time` takes long steps. `unknowns` takes short ones, and solves once more after each cut to drop what it can spare.
enum class Minimise { time, unknowns };
/// `solved` is a single solve. `converged` met the tolerance. `limit` did not, and Result::reason says why.
enum class Status { solved, converged, limit, interrupted };

/// One solve, or one step in time.
struct Step {
  GlobalId cells = 0;
  GlobalId dofs = 0;
  int degree_min = 0;  ///< Over the cells.
  int degree_max = 0;
  double energy = 0;
  std::optional<Magnitude> estimate;
  std::optional<Magnitude> bound;
  std::optional<ErrorNorms> error;
  int iterations = 0;
  double imbalance = 1;  ///< The busiest rank's element work over the mean.
  Seconds seconds;
  std::string solver;                ///< The name of the method that gave the solution.
  double time = 0;                   ///< In evolve(): that at the step's end.
  double time_step = 0;              ///< Its length, which is 0 in a steady run.
  std::optional<double> time_error;  ///< The estimated relative error that this length has caused.
  /// The estimated relative error that all steps so far have left, if both the space and their lengths adapt.
  std::optional<double> total_error;
};

/// What adapt() returns, and shows to on_step.
struct Result {
  Field solution;
  Problem problem;  ///< With the fields among its coefficients moved to the solution's mesh.
  Status status = Status::solved;
  std::string reason;  ///< Why it stopped short of the tolerance, and where the error lies.
  std::vector<Step> steps;
  std::vector<double> indicators;  ///< The estimated error of each owned cell, in the energy norm.
  /// The estimated error of `solution` as a field, in a richer space. An adaptive run has it after each step.
  std::optional<Field> correction;
  std::vector<double> goal_errors;   ///< With goal_estimator(): the estimated absolute error of each output.
  std::vector<double> field_errors;  ///< The estimated relative error of each of the space's SpaceOptions::fields.
};

/// What adapt() aims for, how, and within which limits.
struct AdaptOptions {
  Strategy strategy = Strategy::p;
  double tolerance = 1e-6;  ///< On the estimated relative error in the energy norm.
  /// No degree is raised past it. 0 stands for 10; but with the strategy hp for 20 in one or two dimensions, and for 14
  /// on hexahedra. That needs a hierarchical space without singular elements, which then goes over to
  /// Family::orthogonal.
  int max_degree = 0;
  GlobalId max_dofs = std::numeric_limits<GlobalId>::max();
  int max_steps = 200;
  bool certify = false;        ///< Stop on the guaranteed bound instead of the estimate.
  std::vector<Formula> exact;  ///< If given, each step records its true error. It never steers.
  SolveOptions solve;
  /// Replaces solve(). It is given the previous solution in the new space.
  std::function<Solution(const Problem&, const Field&, const SolveOptions&)> solver;
  /// Replaces estimate(), and so decides what is refined and what the tolerance applies to.
  std::function<Estimate(const Problem&, const Field&)> estimator;
  std::vector<Step> history;  ///< The steps of a run that this one continues.
  /// Called on every rank after each step. If it returns false on any, the run ends as interrupted. If it throws on
  /// some, the others throw too; those must not then be waiting in a collective call of their own.
  std::function<bool(const Result&)> on_step;
  /// Asked often inside a step, on each rank by itself. Once it holds on any, that step is abandoned and the run ends
  /// as interrupted, with the solution of the step before. The first step is always finished.
  std::function<bool()> stop;
  Minimise minimise = Minimise::time;
  /// Whether each entity of a hierarchical trunk space may take its own ModeSet. Otherwise it keeps one degree.
  bool choose_modes = true;
  /// Decides where to refine, with every strategy: for each owned cell, a number that is proportional to its error.
  /// The estimate still decides how, and when the tolerance is met.
  std::function<std::vector<double>(const Problem&, const Field&)> indicator;
  /// Relative tolerances for some of the space's SpaceOptions::fields, by name. Each of the others has `tolerance`.
  std::map<std::string, double> field_tolerances;
};

/// Solves, estimates and enriches the space until the tolerance or a limit is met. Collective.
Result adapt(const Problem& problem, const Space& start, const AdaptOptions& options = {});

/// The same in the space of `guess`, starting from it.
Result adapt(const Problem& problem, const Field& guess, const AdaptOptions& options = {});

namespace detail {

/// Beyond it, the matrices of the Szabo-Babuska family are too badly conditioned on simplices.
inline constexpr int well_conditioned_degree = 10;

/// Throws an InputError if one of the numbers is out of its range.
void check_options(const AdaptOptions& options);

/// What AdaptOptions::max_degree stands for on a mesh. Collective.
int degree_limit(const AdaptOptions& options, const Mesh& mesh);

}  // namespace detail
}  // namespace lobatto
