#pragma once

#include <optional>

#include <lobatto/algebra/krylov/choice.hpp>
#include <lobatto/algebra/krylov/direct_solver.hpp>
#include <lobatto/algebra/solve.hpp>
#include <lobatto/algebra/stored/bddc.hpp>
#include <lobatto/assembly/condensed_system.hpp>

namespace lobatto::detail {

/// The error for a tangent that has no inverse.
NumericalError singular_system();

/// A tangent as a matrix for each cell, its inside condensed: a factorisation, or an iteration with BDDC. Arrays and
/// calls are as in LinearSystem.
class StoredSystem {
 public:
  /// The problem, the state and the constraints must outlive this.
  StoredSystem(const Problem& problem, const Field& state, const Constraints& constraints, SolveOptions options,
               int loads);

  const std::vector<double>& residual() const { return residual_; }
  const CondensedSystem& condensed() const { return condensed_; }
  /// That of condensed(), turned to the Cartesian axes.
  const std::vector<double>& diagonal() const {
    return turned_diagonal_.empty() ? condensed_.diagonal() : turned_diagonal_;
  }
  bool seems_definite() const { return definite_; }
  double energy(std::span<const double> x) const;

  std::vector<double> solve(std::span<const double> load, double scale);
  /// The same by one application of the preconditioner or the factorisation. It must follow a solve.
  std::vector<double> precondition(std::span<const double> load) const;
  /// Throws if the last solve was stopped with no look at its residual, and that is large.
  void require_small_defect() const;
  void release_solver();

  /// The one that solves now: direct or bddc.
  Method method() const { return bddc_ || coarse_ ? Method::bddc : Method::direct; }
  /// Of all solves since the count was restarted, those that failed included.
  int iterations() const { return iterations_; }
  void restart_count() { iterations_ = 0; }

 private:
  void set_up();
  void set_up_direct();
  void set_up_bddc(double anisotropy);
  KSP ksp() const { return direct_ && direct_->ksp() != nullptr ? direct_->ksp() : KSP{ksp_}; }
  /// Condenses a load, solves for it on the skeleton by `inverse`, and expands the solution.
  std::vector<double> through_skeleton(std::span<const double> load, const LinearMap& inverse) const;
  void solve_skeleton(Vec b, Vec x, double scale);
  void report(const std::string& text) const;

  SolveOptions options_;
  const Problem& problem_;
  const Field& state_;
  const Constraints& constraints_;
  Numbering skeleton_;
  CondensedSystem condensed_;
  std::vector<double> residual_;
  std::vector<double> turned_diagonal_;  ///< Empty if there are no frames.
  bool symmetric_, definite_;
  int loads_;
  choice::Plan plan_;

  // One of these three.
  std::optional<DirectSolver> direct_;
  std::optional<Bddc> bddc_;
  std::optional<CoarseSolver> coarse_;  ///< In the place of BDDC, if the facets have no rows.

  LinearMap multiply_ = [this](Vec x, Vec y) { condensed_.matrices().multiply(x, y); };
  LinearMap precondition_;
  OwnedMat matrix_;
  OwnedKsp ksp_;  ///< Unless the direct solver has its own.
  int iterations_ = 0;
  double defect_ = 0;  ///< The relative residual of the last solve, if PETSc has not looked at it.
};

}  // namespace lobatto::detail
