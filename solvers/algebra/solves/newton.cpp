#include <lobatto/algebra/solves/newton.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <petscsnes.h>

#include <algorithm>
#include <optional>

#include <lobatto/algebra/krylov/krylov.hpp>
#include <lobatto/algebra/solves/linear_system.hpp>
#include <lobatto/assembly/assemble.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/stage.hpp>

namespace lobatto::detail {
namespace {

/// The problem as SNES sees it: a function of the vector of free unknowns.
struct Equations {
  const Problem& problem;
  const Constraints& constraints;
  const SolveOptions& options;
  Solution& solution;
  Numbering numbering;
  std::optional<LinearSystem> tangent;

  void pick(std::vector<double> values, Vec vec) const {
    constraints.to_frames(values);
    numbering.pick(values, vec);
  }

  /// Changes the free unknowns of an array.
  void put(Vec vec, std::span<double> values) const {
    constraints.to_frames(values);
    numbering.put(vec, values);
    numbering.layout().halo().update(values);
    constraints.from_frames(values);
  }

  void evaluate(Vec x, Vec f) const {
    const Stage stage("assemble", solution.seconds.assemble);
    put(x, solution.field.coefficients());
    pick(residual(problem, solution.field), f);
  }

  void linearise(Vec x) {
    const Stage stage("assemble", solution.seconds.assemble);
    put(x, solution.field.coefficients());
    tangent.emplace(problem, solution.field, constraints, options);
  }

  void solve(Vec f, Vec step) {
    const Stage stage("solve", solution.seconds.solve);
    std::vector<double> load(solution.field.coefficients().size());
    put(f, load);
    // A tangent on the way may be singular, as that of u^3 at zero. Only the last must not be.
    pick(tangent->solve_regardless(load), step);
    solution.iterations += tangent->iterations();
    solution.solver = tangent->solver();
  }
};

PetscErrorCode function(SNES, Vec x, Vec f, void* equations) {
  return guarded([&] { static_cast<Equations*>(equations)->evaluate(x, f); });
}

/// The line search multiplies by the Jacobian once in each step, which finite differences do well enough.
PetscErrorCode jacobian(SNES snes, Vec x, Mat differences, Mat, void* equations) {
  return guarded([&] {
    static_cast<Equations*>(equations)->linearise(x);
    check(MatMFFDComputeJacobian(snes, x, differences, differences, nullptr));
  });
}

PetscErrorCode record(SNES, PetscInt, PetscReal norm, void* residuals) {
  return guarded([&] { static_cast<std::vector<double>*>(residuals)->push_back(norm); });
}

}  // namespace

void newton(const Problem& problem, const Constraints& constraints, const SolveOptions& options, Solution& solution) {
  const Space space = solution.field.space();
  Equations equations{problem, constraints, options, solution,
                      Numbering(space, problem.components(), space.mesh().dimension(),
                                [&](Index i) { return !constraints.is_fixed(i); })};
  const OwnedVec x = equations.numbering.make_vec(), f = equations.numbering.make_vec();
  equations.pick({solution.field.coefficients().begin(), solution.field.coefficients().end()}, x);

  Handle<SNES, SNESDestroy> snes;
  OwnedMat differences;
  KSP ksp = nullptr;
  const LinearMap inverse = [&](Vec load, Vec step) { equations.solve(load, step); };
  check(SNESCreate(space.mesh().comm(), snes.put()));
  if (!options.prefix.empty()) check(SNESSetOptionsPrefix(snes, options.prefix.c_str()));
  check(SNESSetFunction(snes, f, function, &equations));
  check(MatCreateSNESMF(snes, differences.put()));
  check(SNESSetJacobian(snes, differences, differences, jacobian, &equations));
  check(SNESGetKSP(snes, &ksp));
  check(KSPAppendOptionsPrefix(ksp, "newton_"));  // The plain options are for the solver of each step.
  check(KSPSetType(ksp, KSPPREONLY));
  set_shell_preconditioner(ksp, "condensed tangent", inverse);
  check(SNESSetTolerances(snes, 0, 1e-12, 1e-9, 50, PETSC_DEFAULT));
  check(SNESMonitorSet(snes, record, &solution.newton_residuals, nullptr));
  check(SNESSetFromOptions(snes));
  check_callbacks(SNESSolve(snes, nullptr, x));

  SNESConvergedReason reason{};
  check(SNESGetConvergedReason(snes, &reason));
  // In a slender body the residual of the solution itself is round-off as large as the load, and misleads a line
  // search.
  const double resolution = equations.tangent ? equations.tangent->resolution() : 0;
  if (reason < 0 && resolution > 1e-11 && !has_option(options.prefix, "-snes_linesearch_type") &&
      !has_option(options.prefix, "-snes_max_it")) {
    equations.tangent->require_regular();
    SNESLineSearch search = nullptr;
    check(SNESGetLineSearch(snes, &search));
    check(SNESLineSearchSetType(search, SNESLINESEARCHBASIC));
    check(SNESSetTolerances(snes, 0, 1e-12, std::max(1e-9, 10 * resolution), 50, PETSC_DEFAULT));
    check_callbacks(SNESSolve(snes, nullptr, x));
    check(SNESGetConvergedReason(snes, &reason));
  }
  if (resolution > std::max(options.tolerance, 1e-10)) solution.round_off = resolution;
  const bool solved_already = !solution.newton_residuals.empty() && solution.newton_residuals.back() == 0;
  if (equations.tangent) equations.tangent->require_regular();
  if (reason < 0 && !solved_already)
    throw NumericalError(fmt::format("Newton's method failed ({}) with the residuals {:.2g}; start from a closer guess",
                                     SNESConvergedReasons[reason], fmt::join(solution.newton_residuals, ", ")));
  equations.linearise(x);
  solution.energy = equations.tangent->energy(std::vector<double>(solution.field.coefficients().size()));
}

}  // namespace lobatto::detail
