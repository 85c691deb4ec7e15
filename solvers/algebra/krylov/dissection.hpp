#pragma once

#include <memory>

#include <lobatto/assembly/cell_matrices.hpp>
#include <lobatto/core/front.hpp>

namespace lobatto::detail {

/// What a Cholesky factorisation on the rows of a numbering takes, on all ranks together.
struct FactorCost {
  double operations = 0;
  double entries = 0;  ///< Of the factor.
};
/// That of nested dissection, found without forming anything. A sparse solver's ordering is about as good. Collective.
FactorCost factor_cost(const Numbering& numbering);

/// The Cholesky factorisation of a small sum of cell matrices, by nested dissection of each rank's cells. The rows
/// between the ranks then make one dense matrix, which all of them factorise.
///
/// A sparse solver spends nearly all its time at this size on assembling, ordering and messages. This needs none.
class Dissection {
 public:
  /// Null if the symmetric matrix is not positive definite, or the part between the ranks is too large. The numbering
  /// must outlive the result. Collective.
  static std::unique_ptr<Dissection> attempt(const CellMatrices& cells);

  /// Collective.
  void solve(Vec b, Vec x) const;

 private:
  /// What a set of cells leaves on the entities that it shares with others.
  struct Remainder {
    std::vector<std::pair<Index, int>> entities;  ///< With the number of their cells that are in the set.
    Dense matrix;                                 ///< The lower triangle.
  };
  /// The columns of the factor for the rows that one front eliminates, which come first.
  struct Columns {
    std::span<Index> rows;
    DenseView entries;
  };
  using Cell = std::pair<Point, Index>;  ///< With its centre.

  explicit Dissection(const Numbering& numbering);
  /// Returns the number of rows between all ranks.
  GlobalId number_shared_rows();
  Remainder dissect(const CellMatrices& matrices, std::span<Cell> cells);
  Remainder merge(std::span<const Remainder> parts);
  void factorise_shared(const Remainder& own, int size);

  const Numbering& numbering_;
  Arena arena_;
  std::vector<Columns> factor_;
  std::vector<Index> shared_rows_;  ///< For each local row, its place among those between the ranks, or -1.
  Dense shared_;
  bool definite_ = true;

  Front front_;
  std::vector<int> seen_, offsets_;  ///< By entity, for one front.
  mutable std::vector<double> rows_, part_;
};

}  // namespace lobatto::detail
