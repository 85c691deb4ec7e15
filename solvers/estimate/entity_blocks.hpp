#pragma once

#include <vector>

#include <lobatto/assembly/cell_matrices.hpp>

namespace lobatto::detail {

/// The diagonal block of a condensed operator for each owned vertex, edge and face: the local problem of that entity's
/// modes and the cells around it.
class EntityBlocks {
 public:
  /// Collective.
  explicit EntityBlocks(const CellMatrices& matrices);

  /// Solves every local problem.
  void solve(Vec r, Vec z) const;

  /// For each unknown that is a row of an owned entity, the energy that it adds to that of the entity's rows before it,
  /// in the function with these coefficients. It is zero for the rows from k on if and only if their coefficients are.
  std::vector<double> gains(std::span<const double> coefficients) const;

 private:
  DenseView block(std::vector<double>& entries, Index entity) const;
  ConstDenseView block(const std::vector<double>& entries, Index entity) const;

  const Numbering& numbering_;
  std::vector<Index> first_;     ///< Of each entity's block.
  std::vector<double> factors_;  ///< Cholesky factors.
  std::vector<double> inverses_;
};

}  // namespace lobatto::detail
