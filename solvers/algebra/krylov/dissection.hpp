#pragma once

#include <memory>

#include <lobatto/algebra/krylov/elimination.hpp>
#include <lobatto/assembly/cell_matrices.hpp>

namespace lobatto::detail {

/// The Cholesky factorisation of a sum of cell matrices, panel by panel. The rows between the ranks make one dense
/// matrix, which all of them factorise.
///
/// A general sparse solver spends most of its time here on assembling the matrix and on ordering its rows one by one.
class Dissection {
 public:
  /// Null if the symmetric matrix is not positive definite. The numbering must outlive the result. Collective.
  static std::unique_ptr<Dissection> attempt(const CellMatrices& cells, Elimination order);

  /// Collective.
  void solve(Vec b, Vec x) const;

 private:
  Dissection(const Numbering& numbering, Elimination order) : numbering_(numbering), order_(std::move(order)) {}
  /// Leaves this rank's part of the shared matrix. False if a pivot is not positive.
  bool factorise_own(const CellMatrices& cells);

  const Numbering& numbering_;
  Elimination order_;
  Arena arena_;
  std::vector<DenseView> factor_;  ///< By panel.
  Dense shared_;
  std::vector<Index> shared_places_;  ///< Those of the last turns.
  mutable std::vector<double> rows_, part_;
};

}  // namespace lobatto::detail
