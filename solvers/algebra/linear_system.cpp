#include <lobatto/algebra/linear_system.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/algebra/bddc.hpp>
#include <lobatto/assembly/condensed_system.hpp>
#include <lobatto/core/error.hpp>

namespace lobatto::detail {
namespace {

/// Whether a factorisation is expected to beat BDDC.
bool prefers_direct(const Numbering& skeleton, bool definite) {
  const int dimension = skeleton.space().mesh().dimension();
  const GlobalId limit = dimension == 3 ? (definite ? 12'000 : 150'000) : 3'000'000;
  return dimension == 1 || skeleton.global_size() <= limit;
}

}  // namespace

struct LinearSystem::Parts {
  Parts(const Problem& problem, const Field& state, const Constraints& constraints, SolveOptions solve_options)
      : options(std::move(solve_options)),
        motions(problem.motions()),
        constraints(constraints),
        skeleton(state.space(), problem.components(), state.mesh().dimension() - 1,
                 [&](Index i) { return !constraints.is_fixed(i); }),
        condensed(problem, state, constraints, skeleton, options.progress),
        residual(condensed.residual()),
        symmetric(condensed.matrices().is_symmetric()),
        definite(condensed.seems_definite()) {
    constraints.from_frames(residual);
  }

  void set_up();
  void set_up_direct();
  void set_up_bddc();
  bool can_fall_back() const;
  void solve_skeleton(Vec b, Vec x, double scale);
  void report(const std::string& text) const {
    if (options.progress) options.progress(text);
  }

  SolveOptions options;
  std::vector<Problem::Motion> motions;
  const Constraints& constraints;
  Numbering skeleton;
  CondensedSystem condensed;
  std::vector<double> residual;
  bool symmetric, definite;

  std::optional<Bddc> bddc;
  std::optional<CoarseSolver> coarse;  ///< In its place, if the facets have no rows.
  int iteration = 0;
  LinearMap multiply = [this](Vec x, Vec y) { condensed.matrices().multiply(x, y); };
  LinearMap precondition = [this](Vec r, Vec z) {
    if (++iteration % 10 == 0) report(fmt::format("solving, iteration {}", iteration));
    bddc ? bddc->apply(r, z) : coarse->apply(r, z);
  };
  OwnedMat matrix;
  OwnedKsp ksp;
  int iterations = 1;
};

void LinearSystem::Parts::set_up() {
  const bool chosen_by_user = has_option(options.prefix, "-pc_type");
  const bool direct =
      options.method == Method::automatic ? prefers_direct(skeleton, definite) : options.method == Method::direct;
  if (direct || chosen_by_user) return set_up_direct();
  try {
    set_up_bddc();
  } catch (const NumericalError&) {  // The matrix is not definite.
    if (options.method == Method::bddc) throw;
    set_up_direct();
  }
}

/// Whether a factorisation may take over from BDDC, which needs hundreds of iterations on flat cells.
bool LinearSystem::Parts::can_fall_back() const {
  return (bddc || coarse) && options.method == Method::automatic && skeleton.global_size() <= 300'000 &&
         !has_option(options.prefix, "-ksp_max_it") && !has_option(options.prefix, "-ksp_type");
}

void LinearSystem::Parts::set_up_direct() {
  report("factorising");
  ksp = {};
  bddc.reset();
  coarse.reset();
  matrix = assemble_sparse(condensed.matrices());
  const auto factorise = [&] {
    ksp = make_ksp(skeleton.comm(), options.prefix, matrix);
    use_direct_solver(ksp, symmetric, definite);
    if (has_option(options.prefix, "-pc_type")) check(KSPSetType(ksp, definite ? KSPCG : KSPGMRES));
    check(KSPSetTolerances(ksp, options.tolerance, PETSC_DEFAULT, PETSC_DEFAULT, options.max_iterations));
    check(KSPSetFromOptions(ksp));
    return KSPSetUp(ksp);
  };
  PetscErrorCode code = factorise();
  if (definite && (code == PETSC_ERR_MAT_CH_ZRPVT || (code == 0 && has_failed(ksp)))) {
    definite = false;
    code = factorise();
  }
  check(code);
}

void LinearSystem::Parts::set_up_bddc() {
  report("building the preconditioner");
  const Physics physics{constraints, motions, options.prefix, definite};
  const Mesh& mesh = skeleton.space().mesh();
  const auto is_facet = [&](Index entity) { return entity >= mesh.first_entity(mesh.dimension() - 1); };
  if (symmetric && !any(mesh.comm(), std::ranges::any_of(skeleton.entities(), is_facet))) {
    ksp = make_ksp(skeleton.comm(), options.prefix, coarse.emplace(condensed.matrices(), physics).matrix());
  } else {
    bddc.emplace(condensed.matrices(), condensed.stiffness(), physics);
    matrix = shell_matrix(skeleton, multiply);
    ksp = make_ksp(skeleton.comm(), options.prefix, matrix);
  }
  check(KSPSetType(ksp, definite ? KSPCG : KSPGMRES));
  check(KSPGMRESSetRestart(ksp, 100));
  // With BDDC, whose least eigenvalue is 1, the natural norm of the residual is close to the energy norm of the error.
  if (definite && !has_option(options.prefix, "-ksp_type")) check(KSPSetNormType(ksp, KSP_NORM_NATURAL));
  set_shell_preconditioner(ksp, "cell-wise BDDC", precondition);
  const int patience = can_fall_back() ? std::min(options.max_iterations, 300) : options.max_iterations;
  check(KSPSetTolerances(ksp, options.tolerance, PETSC_DEFAULT, PETSC_DEFAULT, patience));
  check(KSPSetFromOptions(ksp));
}

void LinearSystem::Parts::solve_skeleton(Vec b, Vec x, double scale) {
  if (ksp == nullptr) set_up();
  KSPNormType norm_type{};
  check(KSPGetNormType(ksp, &norm_type));
  if (norm_type == KSP_NORM_NATURAL && !has_option(options.prefix, "-ksp_atol") &&
      !has_option(options.prefix, "-ksp_rtol"))
    check(KSPSetTolerances(ksp, options.tolerance, options.tolerance * std::sqrt(std::abs(scale)), PETSC_DEFAULT,
                           PETSC_DEFAULT));
  check_callbacks(KSPSolve(ksp, b, x));

  KSPConvergedReason reason{};
  PetscInt count = 0;
  check(KSPGetConvergedReason(ksp, &reason));
  check(KSPGetIterationNumber(ksp, &count));
  iterations = static_cast<int>(count);
  if (reason < 0 && can_fall_back()) {
    set_up_direct();
    return solve_skeleton(b, x, scale);
  }
  if (reason < 0)
    throw NumericalError(fmt::format(
        "the linear solve failed after {} iterations ({}); the problem may be singular, or the solver unsuited to it",
        count, KSPConvergedReasons[reason]));
  if (reason != KSP_CONVERGED_ITS) return;

  // PETSc has not looked at the residual.
  const OwnedVec defect = skeleton.make_vec();
  double defect_norm = 0, load_norm = 0;
  condensed.matrices().multiply(x, defect);
  check(VecAXPY(defect, -1, b));
  check(VecNorm(defect, NORM_2, &defect_norm));
  check(VecNorm(b, NORM_2, &load_norm));
  if (!(defect_norm <= 1e-3 * load_norm))
    throw NumericalError(
        fmt::format("the linear solve left a relative residual of {:.2g}; the problem may be singular, or the solver "
                    "unsuited to it",
                    defect_norm / load_norm));
}

LinearSystem::LinearSystem(const Problem& problem, const Field& state, const Constraints& constraints,
                           const SolveOptions& options)
    : parts_(std::make_unique<Parts>(problem, state, constraints, options)) {}
LinearSystem::~LinearSystem() = default;

const std::vector<double>& LinearSystem::residual() const { return parts_->residual; }
int LinearSystem::iterations() const { return parts_->iterations; }

double LinearSystem::energy(std::span<const double> x) const {
  std::vector<double> framed(x.begin(), x.end());
  parts_->constraints.to_frames(framed);
  return parts_->condensed.energy(framed);
}

std::vector<double> LinearSystem::solve(std::span<const double> load, double scale) {
  std::vector<double> framed(load.begin(), load.end()), x(load.size());
  parts_->constraints.to_frames(framed);
  const OwnedVec b = parts_->skeleton.make_vec(), solution = parts_->skeleton.make_vec();
  parts_->condensed.condense(framed, b);
  if (parts_->skeleton.global_size() > 0) parts_->solve_skeleton(b, solution, scale);
  parts_->condensed.expand(solution, framed, x);
  parts_->constraints.from_frames(x);
  return x;
}

}  // namespace lobatto::detail
