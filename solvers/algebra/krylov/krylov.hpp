#pragma once

#include <petscksp.h>

#include <exception>
#include <functional>
#include <optional>
#include <string>

#include <lobatto/assembly/sparse_matrix.hpp>
#include <lobatto/core/error.hpp>

/// PETSc's solvers with callables for operators and preconditioners.
namespace lobatto::detail {

using OwnedKsp = Handle<KSP, KSPDestroy>;

/// y = A x.
using LinearMap = std::function<void(Vec, Vec)>;

/// Runs work that PETSc has called, which an exception must not pass through. check_callbacks() throws it later.
PetscErrorCode guarded(const std::function<void()>& work) noexcept;
/// check(), but the exception of a guarded callback comes first.
void check_callbacks(PetscErrorCode code);

/// The maps must outlive the objects that use them.
OwnedMat shell_matrix(const Numbering& numbering, const LinearMap& map);
void set_shell_preconditioner(KSP ksp, const char* name, const LinearMap& map);

OwnedKsp make_ksp(MPI_Comm comm, const std::string& prefix, Mat matrix);
/// Makes `ksp` conjugate gradients if the matrix is definite, else GMRES, and then reads the user's options.
void use_iteration(KSP ksp, bool definite, double tolerance, int max_iterations, const char* name,
                   const LinearMap& preconditioner);

struct Convergence {
  KSPConvergedReason reason{};
  int iterations = 0;

  /// The error for a solve that has failed.
  NumericalError failure() const;
};
/// Solves. `scale` is the energy that the tolerance of conjugate gradients refers to if that of x is smaller.
Convergence run(KSP ksp, Vec b, Vec x, double tolerance, double scale);

/// Whether the factorisation of a KSP that has been set up broke down.
bool has_failed(KSP ksp);

inline MPI_Comm comm_of(KSP ksp) { return PetscObjectComm(reinterpret_cast<PetscObject>(ksp)); }
inline MPI_Comm comm_of(Mat matrix) { return PetscObjectComm(reinterpret_cast<PetscObject>(matrix)); }

bool has_option(const std::string& prefix, const char* name);

/// Gives a PETSc option a value for as long as this lives. Some packages can be set in no other way.
class ScopedOption {
 public:
  enum When { unless_given, always };

  ScopedOption(const std::string& prefix, const char* name, const char* value, When when = unless_given);
  ScopedOption(const ScopedOption&) = delete;
  ScopedOption& operator=(const ScopedOption&) = delete;
  ~ScopedOption();

 private:
  std::string key_;
  std::optional<std::string> given_;  ///< The user's value.
};

}  // namespace lobatto::detail
