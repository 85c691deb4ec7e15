#pragma once

#include <memory>
#include <span>
#include <vector>

#include <lobatto/algebra/solve.hpp>
#include <lobatto/assembly/constraints.hpp>

namespace lobatto::detail {

class MatrixFreeSystem;
class StoredSystem;

/// A problem's tangent at a field, ready to be solved for any load, by the method that suits it. Arrays are local
/// and Cartesian, with entry [mode * components + component], and the same on all ranks that hold the mode. Every call
/// is collective.
class LinearSystem {
 public:
  /// The constraints must outlive this.
  LinearSystem(const Problem& problem, const Field& state, const Constraints& constraints, const SolveOptions& options);
  ~LinearSystem();

  /// The weak form at the state.
  const std::vector<double>& residual() const;
  /// a(w + x, w + x), for the state w and an x that is zero or solves K x = -residual().
  double energy(std::span<const double> x) const;

  /// The x with K x = load on the free unknowns, and zero on the others. `scale` is the energy that the tolerance
  /// refers to if that of x is smaller. Throws a NumericalError if the iteration does not converge.
  std::vector<double> solve(std::span<const double> load, double scale = 0);
  int iterations() const;

 private:
  // One of these two.
  std::unique_ptr<MatrixFreeSystem> matrix_free_;
  std::unique_ptr<StoredSystem> stored_;
  std::function<std::unique_ptr<StoredSystem>()> fall_back_;
  int max_iterations_;
};

}  // namespace lobatto::detail
