#pragma once

#include <optional>

#include <lobatto/algebra/solve.hpp>
#include <lobatto/algebra/stored/bddc.hpp>
#include <lobatto/assembly/condensed_system.hpp>

namespace lobatto::detail {

/// LinearSystem with a matrix for each cell, its inside condensed: a factorisation, or an iteration with BDDC.
class StoredSystem {
 public:
  /// The constraints must outlive this.
  StoredSystem(const Problem& problem, const Field& state, const Constraints& constraints, SolveOptions options);

  const std::vector<double>& residual() const { return residual_; }
  double energy(std::span<const double> x) const;
  std::vector<double> solve(std::span<const double> load, double scale);
  int iterations() const { return iterations_; }

 private:
  void set_up();
  void set_up_direct();
  void set_up_bddc();
  bool can_fall_back() const;
  void solve_skeleton(Vec b, Vec x, double scale);
  void report(const std::string& text) const;

  SolveOptions options_;
  std::vector<Problem::Motion> motions_;
  const Constraints& constraints_;
  Numbering skeleton_;
  CondensedSystem condensed_;
  std::vector<double> residual_;
  bool symmetric_, definite_;

  std::unique_ptr<Dissection> dissection_;
  std::optional<Bddc> bddc_;
  std::optional<CoarseSolver> coarse_;  ///< In its place, if the facets have no rows.
  LinearMap multiply_ = [this](Vec x, Vec y) { condensed_.matrices().multiply(x, y); };
  LinearMap precondition_;
  OwnedMat matrix_;
  OwnedKsp ksp_;
  int iterations_ = 1;
};

}  // namespace lobatto::detail
