#include <lobatto/algebra/coarse/coarse_solver.hpp>

#include <algorithm>

#include <lobatto/algebra/krylov/choice.hpp>

namespace lobatto::detail {

CoarseSolver::CoarseSolver(const CellMatrices& cells, const Physics& physics, double cell_work)
    : defect_(cells.numbering().make_vec()), step_(cells.numbering().make_vec()) {
  const Numbering& numbering = cells.numbering();
  const std::string prefix = physics.prefix + "coarse_";
  if (numbering.global_size() == 0) return;
  if (choice::factorises_coarse(numbering, cell_work) || (physics.is_hard && choice::factorises_hard_coarse(cells)) ||
      has_option(prefix, "-pc_type")) {
    factorise_coarse(direct_, cells, physics, prefix);
    return;
  }
  matrix_ = assemble_sparse(cells);
  vertices_.emplace(cells, physics);
  const auto is_edge = [&](Index entity) { return entity >= numbering.space().mesh().first_entity(1); };
  if (!any(numbering.comm(), std::ranges::any_of(numbering.entities(), is_edge))) return;
  smoother_.emplace(numbering, matrix_);
  // Two steps take the roots of Chebyshev's polynomial of the fourth kind.
  const double radius = smoother_radius(numbering);
  dampings_ = physics.is_hard ? std::vector{1.106 / radius, 2.894 / radius} : std::vector{1.5 / radius};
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
  if (direct_) return direct_->solve(b, x);
  if (!vertices_) return;
  if (!smoother_) {
    check(VecZeroEntries(x));
    return vertices_->add(b, x);
  }
  const auto smooth = [&](double damping) {
    check(MatResidual(matrix_, b, x, defect_));
    smoother_->apply(defect_, step_);
    check(VecAXPY(x, damping, step_));
  };
  smoother_->apply(b, x);
  check(VecScale(x, dampings_[0]));
  std::for_each(dampings_.begin() + 1, dampings_.end(), smooth);
  check(MatResidual(matrix_, b, x, defect_));
  vertices_->add(defect_, x);
  std::for_each(dampings_.rbegin(), dampings_.rend(), smooth);
}

}  // namespace lobatto::detail
