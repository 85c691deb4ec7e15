#include <lobatto/algebra/krylov/krylov.hpp>

#include <fmt/format.h>

namespace lobatto::detail {
namespace {

thread_local std::exception_ptr pending;

PetscErrorCode apply_matrix(Mat matrix, Vec x, Vec y) {
  return guarded([&] {
    const LinearMap* map = nullptr;
    check(MatShellGetContext(matrix, &map));
    (*map)(x, y);
  });
}

PetscErrorCode apply_preconditioner(PC pc, Vec x, Vec y) {
  return guarded([&] {
    const LinearMap* map = nullptr;
    check(PCShellGetContext(pc, &map));
    (*map)(x, y);
  });
}

std::string prefix_of(KSP ksp) {
  const char* prefix = nullptr;
  check(KSPGetOptionsPrefix(ksp, &prefix));
  return prefix == nullptr ? "" : prefix;
}

}  // namespace

PetscErrorCode guarded(const std::function<void()>& work) noexcept {
  try {
    work();
    return PetscErrorCode{};
  } catch (...) {
    pending = std::current_exception();
    return PETSC_ERR_USER;
  }
}

void check_callbacks(PetscErrorCode code) {
  if (pending) std::rethrow_exception(std::exchange(pending, nullptr));
  check(code);
}

OwnedMat shell_matrix(const Numbering& numbering, const LinearMap& map) {
  OwnedMat matrix;
  const auto global = static_cast<PetscInt>(numbering.global_size());
  check(MatCreateShell(numbering.comm(), numbering.owned_size(), numbering.owned_size(), global, global,
                       const_cast<LinearMap*>(&map), matrix.put()));
#if PETSC_VERSION_LT(3, 24, 0)
  check(MatShellSetOperation(matrix, MATOP_MULT, reinterpret_cast<void (*)()>(apply_matrix)));
#else
  check(MatShellSetOperation(matrix, MATOP_MULT, reinterpret_cast<PetscErrorCodeFn*>(apply_matrix)));
#endif
  return matrix;
}

void set_shell_preconditioner(KSP ksp, const char* name, const LinearMap& map) {
  PC pc = nullptr;
  check(KSPGetPC(ksp, &pc));
  check(PCSetType(pc, PCSHELL));
  check(PCShellSetName(pc, name));
  check(PCShellSetContext(pc, const_cast<LinearMap*>(&map)));
  check(PCShellSetApply(pc, apply_preconditioner));
}

OwnedKsp make_ksp(MPI_Comm comm, const std::string& prefix, Mat matrix) {
  OwnedKsp ksp;
  check(KSPCreate(comm, ksp.put()));
  if (!prefix.empty()) check(KSPSetOptionsPrefix(ksp, prefix.c_str()));
  check(KSPSetOperators(ksp, matrix, matrix));
  return ksp;
}

void use_iteration(KSP ksp, bool definite, double tolerance, int max_iterations, const char* name,
                   const LinearMap& preconditioner) {
  check(KSPSetType(ksp, definite ? KSPCG : KSPGMRES));
  check(KSPGMRESSetRestart(ksp, 100));
  // With a good preconditioner, the natural norm of the residual is close to the energy norm of the error.
  if (definite && !has_option(prefix_of(ksp), "-ksp_type")) check(KSPSetNormType(ksp, KSP_NORM_NATURAL));
  set_shell_preconditioner(ksp, name, preconditioner);
  // The error of conjugate gradients falls even while their residual grows, so that is no sign of divergence.
  check(KSPSetTolerances(ksp, tolerance, PETSC_DEFAULT, definite ? 1e20 : PETSC_DEFAULT, max_iterations));
  check(KSPSetFromOptions(ksp));
}

NumericalError Convergence::failure() const {
  return NumericalError(fmt::format(
      "the linear solve failed after {} iterations ({}); the problem may be singular, or the solver unsuited to it",
      iterations, KSPConvergedReasons[reason]));
}

Convergence run(KSP ksp, Vec b, Vec x, double tolerance, double scale) {
  KSPNormType norm{};
  check(KSPGetNormType(ksp, &norm));
  if (norm == KSP_NORM_NATURAL && !has_option(prefix_of(ksp), "-ksp_atol") && !has_option(prefix_of(ksp), "-ksp_rtol"))
    check(KSPSetTolerances(ksp, tolerance, tolerance * std::sqrt(std::abs(scale)), PETSC_DEFAULT, PETSC_DEFAULT));
  check_callbacks(KSPSolve(ksp, b, x));

  KSPConvergedReason reason{};
  PetscInt count = 0;
  check(KSPGetConvergedReason(ksp, &reason));
  check(KSPGetIterationNumber(ksp, &count));
  return {reason, static_cast<int>(count)};
}

bool has_failed(KSP ksp) {
  PC pc = nullptr;
  PCFailedReason reason = PC_NOERROR;
  check(KSPGetPC(ksp, &pc));
  check(PCGetFailedReason(pc, &reason));
  return any(comm_of(ksp), reason != PC_NOERROR);
}

bool has_option(const std::string& prefix, const char* name) {
  PetscBool present = PETSC_FALSE;
  check(PetscOptionsHasName(nullptr, prefix.empty() ? nullptr : prefix.c_str(), name, &present));
  return present == PETSC_TRUE;
}

ScopedOption::ScopedOption(const std::string& prefix, const char* name, const char* value, When when)
    : key_("-" + prefix + (name + 1)) {
  const char* given = nullptr;
  PetscBool present = PETSC_FALSE;
  check(PetscOptionsFindPair(nullptr, nullptr, key_.c_str(), &given, &present));
  if (present == PETSC_TRUE) given_ = given == nullptr ? "" : given;
  if (!given_ || when == always) check(PetscOptionsSetValue(nullptr, key_.c_str(), value));
}

ScopedOption::~ScopedOption() {
  (void)(given_ ? PetscOptionsSetValue(nullptr, key_.c_str(), given_->c_str())
                : PetscOptionsClearValue(nullptr, key_.c_str()));
}

}  // namespace lobatto::detail
