#include <lobatto/algebra/krylov/direct_solver.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <limits>
#include <string_view>

#include <lobatto/algebra/krylov/choice.hpp>
#include <lobatto/parallel/memory.hpp>

namespace lobatto::detail {
namespace {

bool is_available(Mat matrix, MatSolverType package, MatFactorType kind) {
  PetscBool available = PETSC_FALSE;
  check(MatGetFactorAvailable(matrix, package, kind, &available));
  return available == PETSC_TRUE;
}

void use_factorisation(KSP ksp, Mat matrix, bool symmetric, bool definite) {
  PC pc = nullptr;
  check(KSPSetType(ksp, KSPPREONLY));
  check(KSPGetPC(ksp, &pc));
  check(PCSetType(pc, symmetric ? PCCHOLESKY : PCLU));
  if (symmetric) check(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
  if (symmetric) check(MatSetOption(matrix, MAT_SPD, definite ? PETSC_TRUE : PETSC_FALSE));

  const MatFactorType kind = symmetric ? MAT_FACTOR_CHOLESKY : MAT_FACTOR_LU;
  for (const MatSolverType package :
       {definite ? MATSOLVERCHOLMOD : MATSOLVERMUMPS, MATSOLVERMUMPS, MATSOLVERSUPERLU_DIST}) {
    if (!is_available(matrix, package, kind)) continue;
    check(PCFactorSetMatSolverType(pc, package));
    return;
  }
  if (rank_count(comm_of(ksp)) > 1) check(PCSetType(pc, PCREDUNDANT));
}

/// An entry of INFOG in MUMPS, or 0 if another package has been used.
PetscInt mumps_info([[maybe_unused]] PC pc, [[maybe_unused]] PetscInt entry) {
  PetscInt status = 0;
#ifdef PETSC_HAVE_MUMPS
  MatSolverType package = nullptr;
  check(PCFactorGetMatSolverType(pc, &package));
  if (package == nullptr || std::string_view(package) != MATSOLVERMUMPS) return 0;
  Mat factor = nullptr;
  check(PCFactorGetMatrix(pc, &factor));
  check(MatMumpsGetInfog(factor, entry, &status));
#endif
  return status;
}

[[noreturn]] void refuse_size(GlobalId rows) {
  throw OutOfMemory(fmt::format("in the factorisation of {} rows", rows));
}

[[noreturn]] void refuse_size(Mat matrix) {
  PetscInt rows = 0;
  check(MatGetSize(matrix, &rows, nullptr));
  refuse_size(rows);
}

/// Makes the diagonal larger by a little more than its round-off.
void raise_diagonal(Mat matrix) {
  OwnedVec diagonal;
  check(MatCreateVecs(matrix, diagonal.put(), nullptr));
  check(MatGetDiagonal(matrix, diagonal));
  check(VecScale(diagonal, 1 + 16 * std::numeric_limits<double>::epsilon()));
  check(MatDiagonalSet(matrix, diagonal, INSERT_VALUES));
}

}  // namespace

DirectSolver::DirectSolver(const CellMatrices& cells, Kind kind, std::string prefix, std::function<void(KSP)> defaults,
                           std::optional<Elimination> order)
    : prefix_(std::move(prefix)), defaults_(std::move(defaults)), symmetric_(cells.is_symmetric()) {
  bool may_be_definite = symmetric_ && kind != Kind::general;
  if (may_be_definite && !has_option(prefix_, "-pc_type") && !has_option(prefix_, "-pc_factor_mat_solver_type")) {
    if (!order) order.emplace(cells.numbering());
    if (choice::suits_dissection(*order)) {
      if (!choice::fits(cells, *order)) refuse_size(cells.numbering().global_size());
      dissection_ = Dissection::attempt(cells, std::move(*order));
      if (dissection_) return;
      may_be_definite = false;
    }
  }

  matrix_ = assemble_sparse(cells);
  if (may_be_definite && factorise(true)) return;
  if (kind == Kind::definite) throw NumericalError("the coarse matrix of the preconditioner is not positive definite");
  if (factorise(false)) return;
  // Round-off may have wiped out the little stiffness that holds a stiff part. Refinement will tell.
  raise_diagonal(matrix_);
  singular_ = !factorise(false);
}

bool DirectSolver::factorise(bool definite) {
  const ScopedOption quiet(prefix_, "-mat_cholmod_print", "0");
  // Its other method goes on past a negative pivot, and may lose any number of digits.
  const ScopedOption strict(prefix_, "-mat_cholmod_factor", "supernodal");
  Outcome outcome = attempt(definite);
  // Pivoting makes fill that the analysis has not foreseen. The margin for it is in per cent.
  for (const char* margin : {"100", "400", "1600", "6400"}) {
    if (outcome != Outcome::needs_workspace) break;
    const ScopedOption workspace(prefix_, "-mat_mumps_icntl_14", margin, ScopedOption::always);
    outcome = attempt(definite);
  }
  if (outcome == Outcome::needs_workspace) refuse_size(matrix_);
  return outcome == Outcome::done;
}

DirectSolver::Outcome DirectSolver::attempt(bool definite) {
  ksp_ = make_ksp(comm_of(matrix_), prefix_, matrix_);
  use_factorisation(ksp_, matrix_, symmetric_, definite);
  if (defaults_) defaults_(ksp_);
  check(KSPSetFromOptions(ksp_));
  const PetscErrorCode code = KSPSetUp(ksp_);
  if (code == PETSC_ERR_MAT_CH_ZRPVT || code == PETSC_ERR_MAT_LU_ZRPVT) return Outcome::breakdown;
  if (is_lack_of_memory(code)) refuse_size(matrix_);
  check(code);
  PC pc = nullptr;
  check(KSPGetPC(ksp_, &pc));
  constexpr PetscInt error_code = 1, negative_pivots = 12;
  if (!has_failed(ksp_)) {
    PetscBool is_cholesky = PETSC_FALSE;
    check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(pc), PCCHOLESKY, &is_cholesky));
    return definite && is_cholesky == PETSC_TRUE && mumps_info(pc, negative_pivots) > 0 ? Outcome::breakdown
                                                                                        : Outcome::done;
  }

  PCFailedReason reason = PC_NOERROR;
  check(PCGetFailedReason(pc, &reason));
  const PetscInt status = mumps_info(pc, error_code);
  if (std::ranges::count(std::array{-8, -9, -11, -12, -14, -15, -17, -20}, status) > 0) return Outcome::needs_workspace;
  if (any(comm_of(ksp_), reason == PC_FACTOR_OUTMEMORY || status == -19)) refuse_size(matrix_);
  return Outcome::breakdown;
}

void DirectSolver::solve(Vec b, Vec x) const { dissection_ ? dissection_->solve(b, x) : check(KSPSolve(ksp_, b, x)); }

}  // namespace lobatto::detail
