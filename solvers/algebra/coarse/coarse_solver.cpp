#include <lobatto/algebra/coarse/coarse_solver.hpp>

#include <algorithm>

#include <lobatto/core/error.hpp>

namespace lobatto::detail {
namespace {

constexpr GlobalId always_factorised = 8000;

/// Factorising N rows of a 3D mesh takes about 12 N^2 operations. It gives fewer iterations than the cycle, so it is
/// taken while it costs no more than the work that the cells have already had.
bool is_cheap_to_factorise(GlobalId rows, double cell_work) {
  return rows <= always_factorised || (rows <= 60'000 && 12 * std::pow(rows, 2) <= cell_work);
}

}  // namespace

CoarseSolver::CoarseSolver(const CellMatrices& cells, const Physics& physics, double cell_work)
    : defect_(cells.numbering().make_vec()), step_(cells.numbering().make_vec()) {
  const Numbering& numbering = cells.numbering();
  const std::string prefix = physics.prefix + "coarse_";
  // The vertex functions of a nodal family are no coarse space.
  const bool direct =
      is_cheap_to_factorise(numbering.global_size(), cell_work) || !is_hierarchical(numbering.space().options().family);
  if (numbering.global_size() <= always_factorised) dissection_ = Dissection::attempt(cells, prefix);
  if (dissection_) return;
  matrix_ = assemble_sparse(cells);
  if (numbering.global_size() > 0 && (direct || has_option(prefix, "-pc_type"))) {
    direct_ = make_ksp(numbering.comm(), prefix, matrix_);
    use_direct_solver(direct_, true, physics.definite);
    check(KSPSetFromOptions(direct_));
    check(KSPSetUp(direct_));
    if (has_failed(direct_)) throw NumericalError("the coarse matrix of BDDC is not positive definite");
    return;
  }
  vertices_.emplace(cells, physics);
  const auto is_edge = [&](Index entity) { return entity >= numbering.space().mesh().first_entity(1); };
  if (!any(numbering.comm(), std::ranges::any_of(numbering.entities(), is_edge))) return;
  smoother_.emplace(numbering, matrix_);
  damping_ = 1.5 / smoother_radius(numbering);
}

double CoarseSolver::smoother_radius(const Numbering& numbering) const {
  const LinearMap smooth = [&](Vec r, Vec z) { smoother_->apply(r, z); };
  const OwnedKsp lanczos = make_ksp(numbering.comm(), "radius_", matrix_);
  check(KSPSetType(lanczos, KSPCG));
  set_shell_preconditioner(lanczos, "patches", smooth);
  check(KSPSetComputeSingularValues(lanczos, PETSC_TRUE));
  check(KSPSetTolerances(lanczos, 1e-10, 0, PETSC_DEFAULT, 8));
  check(VecSetRandom(defect_, nullptr));
  check_callbacks(KSPSolve(lanczos, defect_, step_));
  double largest = 0, least = 0;
  check(KSPComputeExtremeSingularValues(lanczos, &largest, &least));

  return largest;
}

void CoarseSolver::apply(Vec b, Vec x) const {
  if (dissection_) return dissection_->solve(b, x);
  if (direct_ != nullptr) return check(KSPSolve(direct_, b, x));
  if (!smoother_) {
    check(VecZeroEntries(x));
    return vertices_->add(b, x);
  }
  smoother_->apply(b, x);
  check(VecScale(x, damping_));
  check(MatResidual(matrix_, b, x, defect_));
  vertices_->add(defect_, x);
  check(MatResidual(matrix_, b, x, defect_));
  smoother_->apply(defect_, step_);
  check(VecAXPY(x, damping_, step_));
}

}  // namespace lobatto::detail
