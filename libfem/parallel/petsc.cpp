#include <lobatto/parallel/petsc.hpp>

#include <fmt/format.h>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/memory.hpp>

namespace lobatto::detail {
namespace {

std::string message_of(PetscErrorCode code) {
  const char* kind = nullptr;
#if PETSC_VERSION_LT(3, 25, 0)
  char* particulars = nullptr;
#else
  const char* particulars = nullptr;
#endif
  (void)PetscErrorMessage(code, &kind, &particulars);
  return fmt::format("PETSc: {}: {}", kind != nullptr ? kind : "error", particulars != nullptr ? particulars : "");
}

}  // namespace

bool is_lack_of_memory(PetscErrorCode code) {
  if (code == PETSC_ERR_MEM) return true;
  if (code != PETSC_ERR_LIB) return false;
  // The packages' own codes come only in the text: CHOLMOD's for no memory and too large, MUMPS's for an allocation.
  const std::string message = message_of(code);
  const auto has = [&](const char* words) { return message.find(words) != std::string::npos; };
  return (has("CHOLMOD") && (has("status -2") || has("status -3"))) || (has("MUMPS") && has("=-13"));
}

void check(PetscErrorCode code) {
  if (code == 0) return;
  if (is_lack_of_memory(code)) throw OutOfMemory("inside PETSc");
  const std::string message = message_of(code);
  if (code == PETSC_ERR_ARG_UNKNOWN_TYPE || code == PETSC_ERR_USER_INPUT) throw InputError(message);
  throw NumericalError(message);
}

}  // namespace lobatto::detail
