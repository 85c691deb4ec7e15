#include <lobatto/algebra/solves/newton.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <petscsnes.h>

#include <algorithm>
#include <limits>
#include <optional>

#include <lobatto/algebra/krylov/krylov.hpp>
#include <lobatto/algebra/solves/linear_system.hpp>
#include <lobatto/algebra/solves/tangent_action.hpp>
#include <lobatto/assembly/assemble.hpp>
#include <lobatto/assembly/free_loads.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/stage.hpp>

namespace lobatto::detail {
namespace {

/// Even a full step is halved while it leaves a residual that is no number, or this many times the first.
constexpr double wild_growth = 1e8;
/// Full steps are given up after so many that have lowered neither the residual nor the step below its least.
constexpr int patience = 6;
/// A load step is halved down to this share of its given size.
constexpr double least_load_step = 1.0 / 256;

void add_multiple(std::span<double> y, double a, std::span<const double> x) {
  for (std::size_t i = 0; i < x.size(); ++i) y[i] += a * x[i];
}

double norm_of(Vec vec) {
  double norm = 0;
  check(VecNorm(vec, NORM_2, &norm));
  return norm;
}

/// Whether the caller has left it to the library to try another way after a failure.
bool is_automatic(const SolveOptions& options) {
  return options.newton.line_search == LineSearch::automatic &&
         std::ranges::none_of(std::array{"-snes_type", "-snes_linesearch_type", "-snes_max_it"},
                              [&](const char* name) { return has_option(options.prefix, name); });
}

/// The problem as SNES sees it: a function of the vector of free unknowns.
struct Equations {
  const Problem& problem;
  const Constraints& constraints;
  const SolveOptions& options;
  Solution& solution;
  Numbering numbering;
  std::optional<LinearSystem> tangent;
  std::vector<double> relief;                     ///< What a load step takes off the residual, if anything.
  std::vector<double> last_state, last_residual;  ///< Of the problem itself.

  void pick(std::vector<double> values, Vec vec) const {
    constraints.to_frames(values);
    numbering.pick(values, vec);
  }

  /// Changes the free unknowns of an array.
  void put(Vec vec, std::span<double> values) const {
    constraints.to_frames(values);
    numbering.put_state(vec, values);
    numbering.layout().halo().update(values);
    constraints.from_frames(values);
  }

  /// At solution.field.
  std::vector<double> residual() {
    const Stage stage("assemble", solution.seconds.assemble);
    const auto u = solution.field.coefficients();
    if (any(numbering.comm(), !std::ranges::equal(u, last_state))) {
      last_residual = lobatto::residual(problem, solution.field);
      last_state.assign(u.begin(), u.end());
    }
    std::vector<double> result = last_residual;
    add_multiple(result, -1, relief);
    return result;
  }

  void evaluate(Vec x, Vec f) {
    put(x, solution.field.coefficients());
    pick_load(numbering, constraints, residual(), f);
  }

  void linearise() {
    const Stage stage("assemble", solution.seconds.assemble);
    tangent.emplace(problem, solution.field, constraints, options);
  }

  /// A tangent on the way may be singular, as that of u^3 at zero. Only the last must not be.
  std::vector<double> respond(std::span<const double> load) {
    const Stage stage("solve", solution.seconds.solve);
    std::vector<double> step = tangent.value().solve_regardless(load);
    solution.iterations += tangent->iterations();
    solution.solver = tangent->solver();
    return step;
  }

  /// Moves the prescribed values by `change`, and the others as the tangent before that says. Without this, the cells
  /// at the boundary would take all of the change.
  void predict(std::span<const double> change) {
    std::vector<double> load = residual();
    add_multiple(load, 1, TangentAction(problem, solution.field)(change));
    const OwnedVec free = numbering.make_vec();
    pick_load(numbering, constraints, load, free);
    solution.newton_residuals.push_back(norm_of(free));
    if (!std::isfinite(solution.newton_residuals.back())) throw NumericalError("the residual is not a number");
    linearise();
    const std::vector<double> step = respond(load);
    tangent->require_regular();
    add_multiple(solution.field.coefficients(), -1, step);
  }
};

/// One run of SNES, from solution.field.
class Attempt {
 public:
  Attempt(Equations& equations, bool full_steps) : equations_(equations), full_steps_(full_steps) {}

  /// Throws a NumericalError with the cause unless it converges.
  void run() {
    const SolveOptions& options = equations_.options;
    const auto u = equations_.solution.field.coefficients();
    const OwnedVec x = equations_.numbering.make_vec(), f = equations_.numbering.make_vec();
    equations_.pick({u.begin(), u.end()}, x);
    equations_.tangent.reset();

    Handle<SNES, SNESDestroy> snes;
    OwnedMat differences;
    KSP ksp = nullptr;
    SNESLineSearch search = nullptr;
    const LinearMap inverse = [&](Vec residual, Vec step) {
      const std::vector<double> load = load_of(equations_.numbering, equations_.constraints, residual);
      equations_.pick(equations_.respond(load), step);
    };
    check(SNESCreate(equations_.numbering.comm(), snes.put()));
    if (!options.prefix.empty()) check(SNESSetOptionsPrefix(snes, options.prefix.c_str()));
    check(SNESSetType(snes, SNESNEWTONLS));
    check(SNESSetFunction(snes, f, function, this));
    check(MatCreateSNESMF(snes, differences.put()));
    check(SNESSetJacobian(snes, differences, differences, jacobian, this));
    check(SNESGetKSP(snes, &ksp));
    check(KSPAppendOptionsPrefix(ksp, "newton_"));  // The plain options are for the solver of each step.
    check(KSPSetType(ksp, KSPPREONLY));
    set_shell_preconditioner(ksp, "condensed tangent", inverse);
    check(SNESGetLineSearch(snes, &search));
    check(SNESLineSearchSetType(search, full_steps_ ? SNESLINESEARCHBASIC : SNESLINESEARCHBT));
    if (full_steps_) check(SNESLineSearchSetPreCheck(search, shorten, this));
    check(SNESSetTolerances(snes, 0, 1e-3 * options.newton.tolerance, options.newton.tolerance,
                            options.newton.max_iterations, std::numeric_limits<int>::max()));
    check(SNESSetDivergenceTolerance(snes, -1));
    check(SNESSetConvergenceTest(snes, test, this, nullptr));
    check(SNESSetFromOptions(snes));
    check_callbacks(SNESSolve(snes, nullptr, x));
    equations_.put(x, u);

    SNESConvergedReason reason{};
    check(SNESGetConvergedReason(snes, &reason));
    if (equations_.tangent) equations_.tangent->require_regular();
    if (reason >= 0) return;
    const std::string name = SNESConvergedReasons[reason];
    throw NumericalError(reason == SNES_DIVERGED_MAX_IT        ? "it ran out of iterations"
                         : reason == SNES_DIVERGED_DTOL        ? "full steps made no progress"
                         : reason == SNES_DIVERGED_LINE_SEARCH ? "the line search found no lower residual"
                         : name.find("NAN") != std::string::npos
                             ? "the residual is not a number: a material law is outside its range, as under a "
                               "negative diffusion or in an inverted cell"
                             : name);
  }

 private:
  static Attempt& self(void* context) { return *static_cast<Attempt*>(context); }

  static PetscErrorCode function(SNES, Vec x, Vec f, void* context) {
    return guarded([&] { self(context).equations_.evaluate(x, f); });
  }

  /// The line search multiplies by the Jacobian once in each step, which finite differences do well enough.
  static PetscErrorCode jacobian(SNES snes, Vec x, Mat differences, Mat, void* context) {
    return guarded([&] {
      Equations& equations = self(context).equations_;
      equations.put(x, equations.solution.field.coefficients());
      equations.linearise();
      check(MatMFFDComputeJacobian(snes, x, differences, differences, nullptr));
    });
  }

  static PetscErrorCode shorten(SNESLineSearch, Vec x, Vec step, PetscBool* changed, void* context) {
    return guarded([&] {
      Attempt& attempt = self(context);
      const OwnedVec next = attempt.equations_.numbering.make_vec(), f = attempt.equations_.numbering.make_vec();
      *changed = PETSC_FALSE;
      attempt.full_length_ = norm_of(step);
      for (int halvings = 0; halvings < 60 && std::isfinite(attempt.full_length_); ++halvings) {
        check(VecWAXPY(next, -1, step, x));
        attempt.equations_.evaluate(next, f);
        if (norm_of(f) <= wild_growth * attempt.first_residual_) break;
        check(VecScale(step, 0.5));
        *changed = PETSC_TRUE;
      }
    });
  }

  static PetscErrorCode test(SNES snes, PetscInt iteration, PetscReal size, PetscReal step, PetscReal residual,
                             SNESConvergedReason* reason, void* context) {
    return guarded([&] {
      Attempt& attempt = self(context);
      step = std::max(step, attempt.full_length_);
      check(SNESConvergedDefault(snes, iteration, size, step, residual, reason, nullptr));
      if (iteration == 0) {
        Vec x = nullptr;
        check(SNESGetSolution(snes, &x));
        attempt.first_size_ = norm_of(x);
        attempt.first_residual_ = attempt.least_residual_ = residual;
      }
      attempt.equations_.solution.newton_residuals.push_back(residual);
      if (residual == 0)
        *reason = SNES_CONVERGED_FNORM_ABS;
      else if (iteration > 0 && *reason >= 0)
        *reason = attempt.revised(*reason, size, step, residual);
    });
  }

  SNESConvergedReason revised(SNESConvergedReason reason, double size, double step, double residual) {
    // After a wild start, even a residual that has fallen far may be large.
    const bool is_first = std::isinf(least_step_);
    if (reason == SNES_CONVERGED_FNORM_RELATIVE && !is_first && step > 1e-3 * std::max(size, first_size_))
      reason = SNES_CONVERGED_ITERATING;
    if (reason > 0) return reason;
    // In a slender body the residual of the solution itself is round-off as large as the load.
    const double resolution = equations_.tangent ? equations_.tangent->resolution() : 0;
    if (resolution < 1e-3 && step <= std::max(10 * resolution * size, 1e-15 * first_size_))
      return SNES_CONVERGED_SNORM_RELATIVE;
    idle_ = residual < least_residual_ || step < least_step_ ? 0 : idle_ + 1;
    least_residual_ = std::min(least_residual_, residual);
    least_step_ = std::min(least_step_, step);
    return full_steps_ && idle_ >= patience && is_automatic(equations_.options) ? SNES_DIVERGED_DTOL : reason;
  }

  Equations& equations_;
  bool full_steps_;
  double first_size_ = 0, first_residual_ = 0;
  double least_residual_ = 0, least_step_ = std::numeric_limits<double>::infinity();
  double full_length_ = 0;  ///< Of the last step, before it was shortened.
  int idle_ = 0;
};

void check_options(const NewtonOptions& options) {
  if (!(options.tolerance > 0 && options.tolerance < 1))
    throw InputError(fmt::format("newton.tolerance is {}; it must lie between 0 and 1", options.tolerance));
  if (options.max_iterations < 1 || options.load_steps < 1)
    throw InputError(fmt::format("newton.max_iterations is {} and newton.load_steps {}; each must be at least 1",
                                 options.max_iterations, options.load_steps));
}

NumericalError failure(const std::string& cause, double reached, bool automatic, std::span<const double> residuals) {
  const std::string remedy =
      !automatic    ? "Raise newton.load_steps or newton.max_iterations, or leave the line search and the -snes_ "
                      "options at their defaults"
      : reached > 0 ? "No small load step gets further, so this may be a limit point, beyond which there is no "
                      "solution nearby; lower the load, prescribe values in its place, or follow the problem in time"
                    : "No small load step helps; start from a guess at which the form is defined and its tangent "
                      "regular, or raise newton.max_iterations";
  return NumericalError(fmt::format(
      "Newton's method failed at {:.3g}% of the load: {}. The last residuals were {:.2g}. {}", 100 * reached, cause,
      fmt::join(residuals.last(std::min<std::size_t>(residuals.size(), 6)), ", "), remedy));
}

/// The way from a guess to the solution, in load steps.
class Path {
 public:
  Path(Equations& equations, const Field& guess)
      : equations_(equations), u_(equations.solution.field), guess_(guess), reached_(guess) {
    way_.assign(u_.coefficients().begin(), u_.coefficients().end());
    add_multiple(way_, -1, guess.coefficients());
    double change = 0, size = 0;
    for (std::size_t i = 0; i < way_.size(); ++i) {
      change = std::max(change, std::abs(way_[i]));
      size = std::max(size, std::abs(u_.coefficients()[i]));
    }
    moves_values_ = max(u_.mesh().comm(), change) > 1e-12 * max(u_.mesh().comm(), size);
  }

  void follow() {
    const SolveOptions& options = equations_.options;
    const bool automatic = is_automatic(options);
    const double given = 1.0 / options.newton.load_steps;
    for (double length = given; share_ < 1;) {
      const double next = share_ + length > 1 - 1e-9 ? 1 : share_ + length;
      if (options.progress && length < 1) options.progress(fmt::format("solving at {:.3g}% of the load", 100 * next));
      if (reaches(next, options.newton.line_search != LineSearch::backtracking, true)) {
        reached_ = u_;
        share_ = next;
        if (std::exchange(is_easy_, true)) length = std::min(2 * length, given);
        continue;
      }
      is_easy_ = false;
      length = (next - share_) / 2;
      if (automatic && length >= least_load_step * given) continue;
      const NumericalError error = failure(cause_, share_, automatic, equations_.solution.newton_residuals);
      // A line search needs no path, and no regular tangent at the guess.
      reached_ = guess_;
      share_ = 0;
      if (automatic && reaches(1, false, false)) return;
      throw NumericalError(error);
    }
  }

 private:
  /// Solves at a share of the load, from the last one that was reached.
  bool reaches(double share, bool full_steps, bool predicts) {
    equations_.relief.clear();
    if (share < 1) {
      if (!first_residual_) first_residual_ = residual(equations_.problem, guess_);
      equations_.relief.resize(way_.size());
      add_multiple(equations_.relief, 1 - share, *first_residual_);
    }
    std::vector<double> change(way_.size());
    add_multiple(change, share - share_, way_);
    std::ranges::copy(reached_.coefficients(), u_.coefficients().begin());
    try {
      if (predicts && moves_values_) equations_.predict(change);
    } catch (const NumericalError& error) {
      cause_ = error.what();  // The tangent may yet be regular once the values are in place.
    }
    add_multiple(u_.coefficients(), 1, change);
    if (share == 1) equations_.constraints.impose(u_);
    try {
      Attempt(equations_, full_steps).run();
      return true;
    } catch (const NumericalError& error) {
      cause_ = error.what();
      return false;
    }
  }

  Equations& equations_;
  Field& u_;
  const Field& guess_;
  Field reached_;
  double share_ = 0;         ///< Of the load, at `reached_`.
  std::vector<double> way_;  ///< What the prescribed values change in the guess.
  bool moves_values_;
  std::optional<std::vector<double>> first_residual_;
  bool is_easy_ = true;  ///< The last load step was no failure.
  std::string cause_;
};

}  // namespace

void newton(const Problem& problem, const Field& guess, const Constraints& constraints, const SolveOptions& options,
            Solution& solution) {
  check_options(options.newton);
  const Space& space = guess.space();
  Equations equations{problem, constraints, options, solution,
                      Numbering(space, problem.components(), space.mesh().dimension(),
                                [&](Index i) { return !constraints.is_fixed(i); })};
  Path(equations, guess).follow();
  const double resolution = equations.tangent ? equations.tangent->resolution() : 0;
  if (resolution > std::max(options.tolerance, 1e-10)) solution.round_off = resolution;
  const Stage stage("assemble", solution.seconds.assemble);
  solution.energy = TangentAction(problem, solution.field).energy(solution.field.coefficients());
}

}  // namespace lobatto::detail
