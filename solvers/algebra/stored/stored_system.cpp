#include <lobatto/algebra/stored/stored_system.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace lobatto::detail {
namespace {

/// The most rows at which a factorisation is still a way out when BDDC is slow, as it is on flat cells.
GlobalId largest_factorisation(const Numbering& skeleton) {
  return skeleton.space().mesh().dimension() == 3 ? 300'000 : 3'000'000;
}

/// Whether a factorisation is expected to beat BDDC.
bool prefers_direct(const Numbering& skeleton, bool definite) {
  const int dimension = skeleton.space().mesh().dimension();
  const GlobalId limit =
      dimension == 3 ? (definite ? 4'000 * skeleton.components() : 150'000) : (definite ? 30'000 : 3'000'000);
  return dimension == 1 || skeleton.global_size() <= limit;
}

}  // namespace

StoredSystem::StoredSystem(const Problem& problem, const Field& state, const Constraints& constraints,
                           SolveOptions options)
    : options_(std::move(options)),
      motions_(problem.motions()),
      constraints_(constraints),
      skeleton_(state.space(), problem.components(), state.mesh().dimension() - 1,
                [&](Index i) { return !constraints.is_fixed(i); }),
      condensed_(problem, state, constraints, skeleton_, options_.progress),
      residual_(condensed_.residual()),
      symmetric_(condensed_.matrices().is_symmetric()),
      definite_(condensed_.seems_definite()) {
  constraints.from_frames(residual_);
}

void StoredSystem::report(const std::string& text) const {
  if (options_.progress) options_.progress(text);
}

void StoredSystem::set_up() {
  const bool chosen_by_user = has_option(options_.prefix, "-pc_type");
  const bool direct =
      options_.method == Method::automatic ? prefers_direct(skeleton_, definite_) : options_.method == Method::direct;
  if (direct || chosen_by_user) return set_up_direct();
  try {
    set_up_bddc();
  } catch (const NumericalError&) {  // The matrix is not definite.
    if (options_.method == Method::bddc) throw;
    set_up_direct();
  }
}

bool StoredSystem::can_fall_back() const {
  return (bddc_ || coarse_) && options_.method == Method::automatic &&
         skeleton_.global_size() <= largest_factorisation(skeleton_) && !has_option(options_.prefix, "-ksp_max_it") &&
         !has_option(options_.prefix, "-ksp_type");
}

void StoredSystem::set_up_direct() {
  report("factorising");
  ksp_ = {};
  bddc_.reset();
  coarse_.reset();
  if (definite_ && prefers_direct(skeleton_, true))
    dissection_ = Dissection::attempt(condensed_.matrices(), options_.prefix);
  if (dissection_) {
    precondition_ = [this](Vec b, Vec x) { dissection_->solve(b, x); };
    matrix_ = shell_matrix(skeleton_, multiply_);
    ksp_ = make_ksp(skeleton_.comm(), options_.prefix, matrix_);
    check(KSPSetType(ksp_, KSPPREONLY));
    set_shell_preconditioner(ksp_, "nested dissection", precondition_);
    return check(KSPSetFromOptions(ksp_));
  }
  matrix_ = assemble_sparse(condensed_.matrices());
  const auto factorise = [&] {
    ksp_ = make_ksp(skeleton_.comm(), options_.prefix, matrix_);
    use_direct_solver(ksp_, symmetric_, definite_);
    if (has_option(options_.prefix, "-pc_type")) check(KSPSetType(ksp_, definite_ ? KSPCG : KSPGMRES));
    check(KSPSetTolerances(ksp_, options_.tolerance, PETSC_DEFAULT, PETSC_DEFAULT, options_.max_iterations));
    check(KSPSetFromOptions(ksp_));
    return KSPSetUp(ksp_);
  };
  PetscErrorCode code = factorise();
  if (definite_ && (code == PETSC_ERR_MAT_CH_ZRPVT || (code == 0 && has_failed(ksp_)))) {
    definite_ = false;
    code = factorise();
  }
  check(code);
}

void StoredSystem::set_up_bddc() {
  report("building the preconditioner");
  const Physics physics{constraints_, motions_, options_.prefix, definite_};
  const Mesh& mesh = skeleton_.space().mesh();
  const auto is_facet = [&](Index entity) { return entity >= mesh.first_entity(mesh.dimension() - 1); };
  if (symmetric_ && !any(mesh.comm(), std::ranges::any_of(skeleton_.entities(), is_facet)))
    coarse_.emplace(condensed_.matrices(), physics);
  else
    bddc_.emplace(condensed_.matrices(), condensed_.stiffness(), physics);
  matrix_ = shell_matrix(skeleton_, multiply_);
  const bool assembled = coarse_ && coarse_->matrix() != nullptr;
  ksp_ = make_ksp(skeleton_.comm(), options_.prefix, assembled ? coarse_->matrix() : Mat{matrix_});
  precondition_ = [this, iteration = 0](Vec r, Vec z) mutable {
    if (++iteration % 10 == 0) report(fmt::format("solving, iteration {}", iteration));
    bddc_ ? bddc_->apply(r, z) : coarse_->apply(r, z);
  };
  const int patience = can_fall_back() ? (mesh.dimension() == 3 ? 300 : 120) : options_.max_iterations;
  use_iteration(ksp_, definite_, options_.tolerance, std::min(patience, options_.max_iterations), "cell-wise BDDC",
                precondition_);
}

void StoredSystem::solve_skeleton(Vec b, Vec x, double scale) {
  if (ksp_ == nullptr) set_up();
  const Convergence convergence = run(ksp_, b, x, options_.tolerance, scale);
  iterations_ = convergence.iterations;
  if (convergence.reason < 0 && can_fall_back()) {
    set_up_direct();
    return solve_skeleton(b, x, scale);
  }
  if (convergence.reason < 0) throw convergence.failure();
  if (convergence.reason != KSP_CONVERGED_ITS) return;

  // PETSc has not looked at the residual.
  const OwnedVec defect = skeleton_.make_vec();
  double defect_norm = 0, load_norm = 0;
  condensed_.matrices().multiply(x, defect);
  check(VecAXPY(defect, -1, b));
  check(VecNorm(defect, NORM_2, &defect_norm));
  check(VecNorm(b, NORM_2, &load_norm));
  if (!(defect_norm <= 1e-3 * load_norm))
    throw NumericalError(
        fmt::format("the linear solve left a relative residual of {:.2g}; the problem may be singular, or the solver "
                    "unsuited to it",
                    defect_norm / load_norm));
}

double StoredSystem::energy(std::span<const double> x) const {
  std::vector<double> framed(x.begin(), x.end());
  constraints_.to_frames(framed);
  return condensed_.energy(framed);
}

std::vector<double> StoredSystem::solve(std::span<const double> load, double scale) {
  std::vector<double> framed(load.begin(), load.end()), x(load.size());
  constraints_.to_frames(framed);
  const OwnedVec b = skeleton_.make_vec(), solution = skeleton_.make_vec();
  condensed_.condense(framed, b);
  if (skeleton_.global_size() > 0) solve_skeleton(b, solution, scale);
  condensed_.expand(solution, framed, x);
  constraints_.from_frames(x);
  return x;
}

}  // namespace lobatto::detail
