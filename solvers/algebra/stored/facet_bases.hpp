#pragma once

#include <lobatto/assembly/cell_matrices.hpp>

namespace lobatto::detail {

/// For BDDC on thin or nearly incompressible cells: a basis of each facet whose first functions must be continuous, and
/// the average of the two values of the others.
///
/// Let A be a cell's block of the facet, and C that block of the inverse of the matrix of all its facets. The best
/// average of two values weighs them by the cells' A. A jump j then costs j^T P^-1 j, where P is the sum of the two
/// A^-1, and the cells alone may have paid as little as j^T C^-1 j for it, with the sum of their C. The basis
/// diagonalises both forms. The jumps that cost far more than was paid are those that slow the iteration, and are
/// forbidden.
class FacetBases {
 public:
  /// Throws a NumericalError if the operator is not positive definite. Collective.
  explicit FacetBases(const CellMatrices& matrices);

  /// Whether an unknown on a facet stands for a function that is continuous.
  bool is_joined(Index unknown) const { return joined_unknowns_[unknown] != 0; }

  /// An owned cell's matrix and rows in these bases. They are those of its vertices and edges, then the joined ones of
  /// its facets, and then the others. They last until the next call, and it must be made once for each cell.
  std::pair<PackedMatrix, std::span<const Index>> transform(Index cell);

  /// Sets a cell's share of a load on the local rows: on the joined functions of its facets, and on the others.
  void share(Index cell, std::span<const double> load, double* joined, double* others) const;
  /// Adds a cell's part of the average.
  void average(Index cell, const double* joined, const double* others, std::span<double> sum) const;

 private:
  /// A facet as one of its cells has it.
  struct Side {
    int position = 0;  ///< Among the cell's rows.
    Index row = 0;
    int size = 0, joined = 0;
    const float* weights = nullptr;  ///< By columns, what each function adds to the average. Null on the boundary.
  };
  /// A matrix for each facet, stored with its rows.
  using Blocks = std::vector<double>;

  DenseView block(Blocks& blocks, Index row, int size) const { return {&blocks[first_[row]], size, size, size}; }
  void add_cell(Index cell, Blocks& flexibilities, Blocks& compliances);
  /// Returns how many functions are joined.
  int find_basis(DenseView flexibility, DenseView compliance);
  void unpack(Index cell);

  const CellMatrices& matrices_;
  std::vector<std::vector<Side>> sides_;
  std::vector<Index> first_;  ///< Of each local row in Blocks.
  Blocks stiffnesses_;        ///< The sum of A, and then its Cholesky factor.
  Blocks bases_;
  std::vector<Index> holders_, joined_rows_, joined_unknowns_;
  Arena arena_;

  Dense cell_, work_;
  std::vector<double> packed_;
  mutable std::vector<double> on_facet_;
};

}  // namespace lobatto::detail
