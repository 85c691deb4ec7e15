#pragma once

#include <optional>

#include <lobatto/algebra/solves/tangent_action.hpp>
#include <lobatto/algebra/stored/stored_system.hpp>

namespace lobatto::detail {

/// Solves with a StoredSystem, and takes the round-off of its matrices out of the result by iterative refinement.
///
/// With D the diagonal of K, let kappa be the norm of K^-1 D. Entries that are off by a relative eps move a solution x
/// by about eps sqrt(kappa x.Dx) in energy, which is eps (L / h)^4 of it in a beam of length L and height h. Where that
/// is over the tolerance, residuals are formed by a TangentAction, which leaves eps (L / h)^2.
///
/// Arrays and calls are as in LinearSystem.
class RefinedSolver {
 public:
  /// The constraints must outlive this.
  RefinedSolver(const Problem& problem, const Field& state, const Constraints& constraints, const SolveOptions& options,
                int loads);

  const StoredSystem& system() const { return system_; }
  void release_solver() { system_.release_solver(); }
  double energy(std::span<const double> x);

  /// Of a singular system, it returns what the matrices give.
  std::vector<double> solve(std::span<const double> load, double scale);
  /// After a solve: whether there are loads for which refinement finds no solution.
  bool is_singular() const { return singular_; }
  double round_off() const { return round_off_; }
  /// eps sqrt(kappa).
  double resolution() const;

 private:
  using Array = std::vector<double>;

  /// Finds kappa and `singular_`, from the response to a random load.
  void probe();
  Array random_load() const;
  /// Improves x until its relative error is under the target or no longer falls, and returns that error.
  double refine(std::span<const double> load, double scale, double target, Array& x);
  /// The solution for a residual by a Krylov method, to three digits or to an error of `enough`. It copes with
  /// matrices that are wholly wrong in a few soft modes.
  std::optional<Array> conjugate_directions(Array residual, double enough);
  Array minimal_residuals(const Array& residual, double enough);

  /// The size of an x that nearly solves K x = load: in energy if that is a norm, else weighted by the diagonal.
  double size(std::span<const double> x, std::span<const double> load) const;
  /// What the error of such an x is relative to.
  double reference(std::span<const double> x, std::span<const double> load, double scale) const;
  double dot(std::span<const double> a, std::span<const double> b) const;
  /// a . D b.
  double weighted_dot(std::span<const double> a, std::span<const double> b) const;
  double weighted_norm(std::span<const double> x) const { return std::sqrt(weighted_dot(x, x)); }
  TangentAction& tangent();

  Problem problem_;
  Field state_;
  StoredSystem system_;
  std::optional<TangentAction> tangent_;
  std::vector<bool> owned_;  ///< By unknown.
  double tolerance_;
  bool definite_;
  std::optional<Method> probed_;  ///< The method that the next two were found with.
  double kappa_ = 1;
  bool singular_ = false;
  double round_off_ = 0;
};

}  // namespace lobatto::detail
