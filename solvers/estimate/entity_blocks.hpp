#pragma once

#include <vector>

#include <lobatto/assembly/cell_matrices.hpp>

namespace lobatto::detail {

/// The diagonal block of a condensed operator for each owned vertex, edge and face: the local problem of that entity's
/// modes and the cells around it.
class EntityBlocks {
 public:
  /// `fixed` marks the local rows that the local problems hold at zero. Collective.
  EntityBlocks(const CellMatrices& matrices, const std::vector<bool>& fixed);

  /// Solves every local problem.
  void solve(Vec r, Vec z) const;

  /// The energy that each row of an owned entity adds to that of the rows before it, for the function with these
  /// coefficients. It is zero for the rows from k on if and only if their coefficients are.
  void gains(Index entity, std::span<const double> coefficients, std::vector<double>& result) const;

 private:
  DenseView block(std::vector<double>& entries, Index entity) const;
  ConstDenseView block(const std::vector<double>& entries, Index entity) const;

  const Numbering& numbering_;
  std::vector<Index> first_;      ///< Of each entity's block.
  std::vector<double> factors_;   ///< Cholesky factors, with no row fixed.
  std::vector<double> inverses_;  ///< With the fixed rows and columns zero.
};

}  // namespace lobatto::detail
