#pragma once

#include <lobatto/algebra/matrix_free/multigrid.hpp>
#include <lobatto/algebra/solve.hpp>

namespace lobatto::detail {

/// Whether the space is one of tensor polynomials on hexahedra, and every constraint Cartesian. Collective.
bool admits_matrix_free(const Space& space, const Constraints& constraints);

/// LinearSystem with no matrices: conjugate gradients on a TensorOperator, with Multigrid. Every call is collective.
class MatrixFreeSystem {
 public:
  /// The constraints must outlive this.
  MatrixFreeSystem(const Problem& problem, const Field& state, const Constraints& constraints, SolveOptions options);

  /// Whether the tangent is symmetric, seems definite, and has no part on the boundary. If not, nothing else is valid.
  bool is_usable() const { return usable_; }
  /// As in Multigrid, on all ranks.
  double anisotropy() const { return max(numbering_.comm(), multigrid_.anisotropy()); }

  const std::vector<double>& residual() const { return residual_; }
  double energy(std::span<const double> x) const;
  std::vector<double> solve(std::span<const double> load, double scale, int max_iterations);
  int iterations() const { return iterations_; }
  const TensorOperator<double>& product() const { return product_; }

 private:
  void integrate();
  void multiply(Vec x, Vec y);

  Problem problem_;
  Field state_;
  const Constraints& constraints_;
  SolveOptions options_;
  Numbering numbering_;
  std::vector<Index> fixed_rows_;  ///< The owned ones.
  TensorOperator<double> product_;
  Multigrid multigrid_;
  std::vector<double> residual_, x_, y_;
  bool usable_ = true;
  bool is_finished_ = false;
  int iterations_ = 0;
};

/// The system if it is usable and likely to beat stored matrices, else null. Collective.
std::unique_ptr<MatrixFreeSystem> automatic_matrix_free(const Problem& problem, const Field& state,
                                                        const Constraints& constraints, const SolveOptions& options);

}  // namespace lobatto::detail
