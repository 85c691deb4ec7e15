#pragma once

#include <memory>
#include <span>
#include <vector>

#include <lobatto/algebra/solve.hpp>
#include <lobatto/assembly/constraints.hpp>

namespace lobatto::detail {

class CondensedSystem;
class MatrixFreeSystem;
class RefinedSolver;

/// A problem's tangent at a field, ready to be solved for any load, by the method that suits it. Arrays are local
/// and Cartesian, in the order of a Layout, and the same on all ranks that hold the mode. Every call
/// is collective.
class LinearSystem {
 public:
  /// The constraints must outlive this. `loads` is about the number of solves to come, which the choice of method
  /// heeds.
  LinearSystem(const Problem& problem, const Field& state, const Constraints& constraints, const SolveOptions& options,
               int loads = 1);
  ~LinearSystem();

  /// The matrices of the cells, or null if there are none.
  const CondensedSystem* condensed() const;
  /// The weak form at the state. A solve may move it in memory.
  const std::vector<double>& residual() const;
  /// a(w + x, w + x), for the state w and an x that is zero or solves K x = -residual().
  double energy(std::span<const double> x) const;

  /// The x with K x = load on the free unknowns, and zero on the others. `scale` is the energy of the state, if the
  /// tolerance is to refer to that where the energy of x is smaller. Throws a NumericalError if K is singular or the
  /// iteration does not converge.
  std::vector<double> solve(std::span<const double> load, double scale = 0);

  /// The same, but of a singular K it returns whatever the factorisation gives.
  std::vector<double> solve_regardless(std::span<const double> load, double scale = 0);
  /// Throws if a solve has found K singular.
  void require_regular() const;
  /// Frees the factorisation or BDDC. The next solve makes it again.
  void release_solver();

  // These describe the last solve.
  /// Those of all methods that were tried. Each substitution in a factorisation is one.
  int iterations() const { return iterations_; }
  /// The name of the method that gave the solution: "direct", "bddc", "multigrid", or "petsc" for the user's choice.
  std::string solver() const;
  /// The relative error that round-off has left, where that is above the tolerance and above 1e-10. Otherwise 0.
  double round_off() const;
  /// The relative change in energy that rounding the coefficients of the softest field makes.
  double resolution() const;

 private:
  // One of these two.
  std::unique_ptr<MatrixFreeSystem> matrix_free_;
  std::unique_ptr<RefinedSolver> stored_;
  std::function<std::unique_ptr<RefinedSolver>()> fall_back_;
  int max_iterations_;
  int iterations_ = 0;
  bool chosen_by_user_;
};

/// Whether the automatic method starts without matrices. It costs as much as setting that up. Collective.
bool starts_without_matrices(const Problem& problem, const Space& space);

}  // namespace lobatto::detail
