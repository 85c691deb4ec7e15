#include <lobatto/parallel/petsc.hpp>

#include <fmt/format.h>

#include <lobatto/core/error.hpp>

namespace lobatto::detail {

void check(PetscErrorCode code) {
  if (code == 0) return;
  const char* kind = nullptr;
  char* particulars = nullptr;
  PetscErrorMessage(code, &kind, &particulars);
  const std::string message =
      fmt::format("PETSc: {}: {}", kind != nullptr ? kind : "error", particulars != nullptr ? particulars : "");
  if (code == PETSC_ERR_ARG_UNKNOWN_TYPE || code == PETSC_ERR_USER_INPUT) throw InputError(message);
  throw NumericalError(message);
}

}  // namespace lobatto::detail
