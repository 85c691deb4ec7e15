#pragma once

#include <optional>

#include <lobatto/algebra/coarse/coarse_solver.hpp>
#include <lobatto/algebra/stored/facet_bases.hpp>
#include <lobatto/core/front.hpp>

namespace lobatto::detail {

/// Balancing domain decomposition by constraints, with each cell a subdomain.
///
/// It is the inverse of the operator in which the cells are joined only at their vertices and, in 3D, their edges. The
/// two values on each facet are averaged, with weights in the ratio of the cells' coefficients. If the physics is
/// hard, FacetBases joins more and averages better. Of a matrix that is not symmetric it takes the symmetric part.
/// Collective.
class Bddc {
 public:
  /// Throws a NumericalError if the operator is not positive definite.
  Bddc(const CellMatrices& matrices, std::span<const double> stiffness, const Physics& physics);

  void apply(Vec r, Vec z);

 private:
  /// A cell's rows are the coarse ones c, then the others of its facets f. With S_ff = L L^T, row i of `entries` is row
  /// i of -L^-1 S_fc, then row i of L^-1 up to the diagonal. Single precision serves, as the product stays definite.
  struct Cell {
    std::span<const Index> rows;
    const float* entries = nullptr;
    int coarse = 0;
    int below_facets = 0;   ///< The first of the coarse rows, which are those of vertices and edges.
    std::size_t place = 0;  ///< In `halfway_`.
  };

  void find_weights(std::span<const double> stiffness);
  void factor(Index cell, CellMatrices& coarse_matrices);
  void eliminate_facets(Index cell);
  /// And averages.
  void substitute_back(Index cell);

  const CellMatrices& matrices_;
  std::optional<FacetBases> bases_;
  Numbering coarse_;
  std::vector<Index> fine_rows_;   ///< For each owned coarse row.
  std::vector<Index> whole_rows_;  ///< Those of them that are not averaged.
  Arena arena_;
  std::vector<Cell> cells_;
  std::vector<double> stiffness_;
  std::vector<double> inverse_sums_;  ///< For each row of a facet, one over the sum of its cells' stiffness.
  std::optional<CoarseSolver> solver_;
  OwnedVec coarse_r_, coarse_z_;

  Front front_;
  std::vector<Index> rows_;
  std::vector<int> positions_;
  std::vector<double> r_, z_, halfway_, on_coarse_, on_facets_;
};

}  // namespace lobatto::detail
