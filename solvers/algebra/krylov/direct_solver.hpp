#pragma once

#include <optional>

#include <lobatto/algebra/krylov/dissection.hpp>
#include <lobatto/algebra/krylov/krylov.hpp>

namespace lobatto::detail {

/// A factorisation of a sum of cell matrices: by Dissection if it is definite and few rows lie between the ranks, and
/// else by MUMPS. Every call is collective.
class DirectSolver {
 public:
  enum class Kind {
    general,          ///< It is factorised with pivoting.
    likely_definite,  ///< Cholesky's method is tried first.
    definite,         ///< If that breaks down, it is a NumericalError.
  };

  /// The user's options under the prefix may put another solver in its place; `defaults` sets up the KSP before they
  /// are read. Only the numbering of `cells` must outlive this. Throws OutOfMemory if the factor does not fit.
  DirectSolver(const CellMatrices& cells, Kind kind, std::string prefix, std::function<void(KSP)> defaults = {},
               std::optional<Elimination> order = {});

  /// Whether the factorisation met a zero pivot. Then there is nothing to solve with.
  bool is_singular() const { return singular_; }
  void solve(Vec b, Vec x) const;

  /// Both are null where Dissection serves.
  Mat matrix() const { return matrix_; }
  KSP ksp() const { return ksp_; }

 private:
  enum class Outcome { done, breakdown, needs_workspace };

  /// False if it breaks down. MUMPS is given more workspace until it has enough.
  bool factorise(bool definite);
  Outcome attempt(bool definite);

  std::string prefix_;
  std::function<void(KSP)> defaults_;
  bool symmetric_;
  bool singular_ = false;
  std::unique_ptr<Dissection> dissection_;
  OwnedMat matrix_;
  OwnedKsp ksp_;
};

}  // namespace lobatto::detail
