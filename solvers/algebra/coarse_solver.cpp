#include <lobatto/algebra/coarse_solver.hpp>

#include <lobatto/core/error.hpp>

namespace lobatto::detail {

CoarseSolver::CoarseSolver(const CellMatrices& cells, const Physics& physics)
    : matrix_(assemble_sparse(cells)), ksp_(make_ksp(cells.numbering().comm(), physics.prefix + "coarse_", matrix_)) {
  if (cells.numbering().global_size() == 0) return;
  use_direct_solver(ksp_, true, true);
  check(KSPSetFromOptions(ksp_));
  check(KSPSetUp(ksp_));
  if (has_failed(ksp_)) throw NumericalError("the coarse matrix of BDDC is not positive definite");
}

void CoarseSolver::apply(Vec b, Vec x) const {
  PetscInt size = 0;
  check(VecGetSize(b, &size));
  if (size > 0) check(KSPSolve(ksp_, b, x));
}

}  // namespace lobatto::detail
