#include <lobatto/algebra/stored/stored_system.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <string_view>

#include <lobatto/algebra/krylov/anisotropy.hpp>
#include <lobatto/assembly/field_rows.hpp>
#include <lobatto/parallel/stop.hpp>

namespace lobatto::detail {
namespace {

/// With -pc_type fieldsplit, makes each of the space's fields a split of its name. Collective.
void offer_fields(KSP ksp, const Numbering& numbering, const std::string& prefix) {
  const char* type = nullptr;
  check(PetscOptionsFindPair(nullptr, prefix.empty() ? nullptr : prefix.c_str(), "-pc_type", &type, nullptr));
  if (type == nullptr || std::string_view(type) != PCFIELDSPLIT) return;
  PC pc = nullptr;
  check(KSPGetPC(ksp, &pc));
  check(PCSetType(pc, PCFIELDSPLIT));
  for (std::size_t f = 0; const OwnedIs& rows : field_rows(numbering))
    check(PCFieldSplitSetIS(pc, numbering.layout().fields()[f++].name.c_str(), rows));
}

}  // namespace

NumericalError singular_system() {
  return NumericalError(
      "the linear system is singular, or too nearly so for double precision: some field costs no energy. Look for a "
      "part that is not held or has no stiffness, a reaction that equals an eigenvalue, or a pressure that the "
      "velocities or displacements do not determine: up to a constant in a closed vessel, or in spurious modes if both "
      "have the same degree; see prescribe_zero_mean() and FieldOptions::lower_by");
}

StoredSystem::StoredSystem(const Problem& problem, const Field& state, const Constraints& constraints,
                           SolveOptions options, int loads)
    : options_(std::move(options)),
      problem_(problem),
      state_(state),
      constraints_(constraints),
      skeleton_(state.space(), problem.components(), skeleton_dimension(problem, state),
                [&](Index i) { return !constraints.is_fixed(i); }),
      condensed_(problem, state, constraints, skeleton_, options_.progress),
      residual_(condensed_.residual()),
      symmetric_(condensed_.matrices().is_symmetric()),
      definite_(condensed_.seems_definite()),
      loads_(loads) {
  constraints.from_frames(residual_);
  if (!constraints.has_frames()) return;
  turned_diagonal_ = condensed_.diagonal();
  const Layout& layout = skeleton_.layout();
  for (Index entity = 0; entity < state.mesh().entity_count(); ++entity) {
    const Matrix3* frame = constraints.frame(entity);
    for (int k = 0; frame != nullptr && k < layout.modes(entity, 0); ++k) {
      for (int c = 0; c < constraints.frame_size(); ++c) {
        double& entry = turned_diagonal_[layout.unknown(entity, c, k)] = 0;
        for (int axis = 0; axis < constraints.frame_size(); ++axis)
          entry += std::pow((*frame)[axis][c], 2) * condensed_.diagonal()[layout.unknown(entity, axis, k)];
      }
    }
  }
}

void StoredSystem::report(const std::string& text) const {
  if (options_.progress) options_.progress(text);
}

void StoredSystem::set_up() {
  if (options_.method == Method::direct || has_option(options_.prefix, "-pc_type")) return set_up_direct();
  if (!skeleton_.layout().is_uniform()) {
    if (options_.method == Method::automatic) return set_up_direct();
    throw InputError(
        "BDDC does not serve lower or discontinuous fields; leave the method automatic, or use -pc_type fieldsplit");
  }
  const bool is_free = options_.method == Method::automatic;
  if (is_free && choice::is_small(skeleton_, definite_)) return set_up_direct();
  const double anisotropy = typical_anisotropy(problem_, state_);
  // Options for the iteration show that the user wants one.
  if (is_free && !has_option(options_.prefix, "-ksp_max_it") && !has_option(options_.prefix, "-ksp_type")) {
    plan_ = choice::plan(condensed_.matrices(), definite_, {anisotropy, options_.tolerance, loads_});
    if (plan_.direct) return set_up_direct();
  }
  try {
    set_up_bddc(anisotropy);
  } catch (const NumericalError&) {  // The matrix is not definite.
    if (options_.method == Method::bddc) throw;
    set_up_direct();
  }
}

void StoredSystem::release_solver() {
  ksp_ = {};
  direct_.reset();
  bddc_.reset();
  coarse_.reset();
}

void StoredSystem::set_up_direct() {
  report("factorising");
  release_solver();
  plan_.patience.reset();
  const auto defaults = [this](KSP ksp) {
    if (has_option(options_.prefix, "-pc_type")) check(KSPSetType(ksp, definite_ ? KSPCG : KSPGMRES));
    offer_fields(ksp, skeleton_, options_.prefix);
    check(KSPSetTolerances(ksp, options_.tolerance, PETSC_DEFAULT, PETSC_DEFAULT, options_.max_iterations));
  };
  using Kind = DirectSolver::Kind;
  direct_.emplace(condensed_.matrices(), definite_ ? Kind::likely_definite : Kind::general, options_.prefix, defaults,
                  std::exchange(plan_.order, {}));
  if (direct_->is_singular()) throw singular_system();
  if (direct_->ksp() != nullptr) return;

  // A KSP round it serves the user's options.
  precondition_ = [this](Vec b, Vec x) { direct_->solve(b, x); };
  matrix_ = shell_matrix(skeleton_, multiply_);
  ksp_ = make_ksp(skeleton_.comm(), options_.prefix, matrix_);
  check(KSPSetType(ksp_, KSPPREONLY));
  set_shell_preconditioner(ksp_, "nested dissection", precondition_);
  check(KSPSetFromOptions(ksp_));
}

void StoredSystem::set_up_bddc(double anisotropy) {
  report("building the preconditioner");
  const Physics physics{constraints_, problem_.motions(), options_.prefix, definite_,
                        anisotropy > choice::hard_anisotropy};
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
    if (++iteration % 10 == 0) {
      heed_stop(skeleton_.comm());
      report(fmt::format("solving, iteration {}", iteration));
    }
    bddc_ ? bddc_->apply(r, z) : coarse_->apply(r, z);
  };
  const int patience = plan_.patience.value_or(options_.max_iterations);
  use_iteration(ksp_, definite_, options_.tolerance, std::min(patience, options_.max_iterations), "cell-wise BDDC",
                precondition_);
}

void StoredSystem::solve_skeleton(Vec b, Vec x, double scale) {
  if (ksp() == nullptr) set_up();
  const Convergence convergence = run(ksp(), b, x, options_.tolerance, scale);
  iterations_ += convergence.iterations;
  defect_ = 0;
  if (method() == Method::bddc && plan_.iterations > 0)
    choice::Experience::record((convergence.reason < 0 ? 4 : 1) * convergence.iterations / plan_.iterations);
  if (convergence.reason < 0 && std::exchange(plan_.patience, {})) {
    if (!plan_.order) plan_.order.emplace(skeleton_);
    if (choice::fits(condensed_.matrices(), *plan_.order))
      set_up_direct();
    else
      check(KSPSetTolerances(ksp_, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, options_.max_iterations));
    return solve_skeleton(b, x, scale);
  }
  if (convergence.reason < 0) throw convergence.failure();
  if (convergence.reason != KSP_CONVERGED_ITS) return;

  const OwnedVec defect = skeleton_.make_vec();
  double defect_norm = 0, load_norm = 0;
  condensed_.matrices().multiply(x, defect);
  check(VecAXPY(defect, -1, b));
  check(VecNorm(defect, NORM_2, &defect_norm));
  check(VecNorm(b, NORM_2, &load_norm));
  if (defect_norm != 0) defect_ = defect_norm / load_norm;
}

void StoredSystem::require_small_defect() const {
  if (!(defect_ <= 1e-3))
    throw NumericalError(
        fmt::format("the linear solve left a relative residual of {:.2g}; the solver is unsuited to it", defect_));
}

double StoredSystem::energy(std::span<const double> x) const {
  std::vector<double> framed(x.begin(), x.end());
  constraints_.to_frames(framed);
  return condensed_.energy(framed);
}

std::vector<double> StoredSystem::through_skeleton(std::span<const double> load, const LinearMap& inverse) const {
  std::vector<double> framed(load.begin(), load.end()), x(load.size());
  constraints_.to_frames(framed);
  const OwnedVec b = skeleton_.make_vec(), solution = skeleton_.make_vec();
  condensed_.condense(framed, b);
  if (skeleton_.global_size() > 0) inverse(b, solution);
  condensed_.expand(solution, framed, x);
  constraints_.from_frames(x);
  return x;
}

std::vector<double> StoredSystem::solve(std::span<const double> load, double scale) {
  if (skeleton_.global_size() == 0) ++iterations_;
  return through_skeleton(load, [&](Vec b, Vec x) { solve_skeleton(b, x, scale); });
}

std::vector<double> StoredSystem::precondition(std::span<const double> load) const {
  return through_skeleton(load, [&](Vec b, Vec x) {
    PC pc = nullptr;
    check(KSPGetPC(ksp(), &pc));
    check_callbacks(PCApply(pc, b, x));
  });
}

}  // namespace lobatto::detail
