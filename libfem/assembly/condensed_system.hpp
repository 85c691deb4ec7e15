#pragma once

#include <vector>

#include <lobatto/assembly/assemble.hpp>
#include <lobatto/assembly/cell_matrices.hpp>
#include <lobatto/assembly/constraints.hpp>
#include <lobatto/core/front.hpp>

namespace lobatto::detail {

/// A problem's tangent K at a state, with the unknowns inside each cell eliminated. What remains is an operator on the
/// skeleton: the rows of a numbering of vertices, edges and faces.
///
/// Arrays of unknowns are in the order of a Layout, in the frames of the constraints.
class CondensedSystem {
 public:
  /// The numbering must outlive this. If it includes the cells, nothing is eliminated. Collective.
  CondensedSystem(const Problem& problem, const Field& state, const Constraints& constraints, const Numbering& skeleton,
                  const std::function<void(const std::string&)>& progress = {});

  const CellMatrices& matrices() const { return matrices_; }
  /// The size of each owned cell's coefficients.
  const std::vector<double>& stiffness() const { return stiffness_; }
  /// Whether it is symmetric with no sign of being indefinite. Collective.
  bool seems_definite() const;
  /// The size of each unknown's entries before any is eliminated: the sum of the cells' |K_ii|. Where that is
  /// zero, as for a pressure, it is the diagonal that eliminating the others would give.
  const std::vector<double>& diagonal() const { return diagonal_; }
  /// The weak form at the state, the same on all ranks that hold an unknown.
  const std::vector<double>& residual() const { return residual_; }

  /// The load on the skeleton that is equivalent to `load`. Collective.
  void condense(std::span<const double> load, Vec result) const;
  /// Sets x to the skeleton's solution and to what follows from it and the load inside the cells. Collective.
  void expand(Vec solution, std::span<const double> load, std::span<double> x) const;

  /// a(w + x, w + x), for the state w and the x with K x = -residual(). Collective.
  double energy(std::span<const double> x) const;

  /// For each unknown inside a cell, sets the energy that it adds in x to that of the cell's inner unknowns before it.
  void interior_energies(Index cell, std::span<const double> x, std::span<double> energies) const;

 private:
  /// With the inside i and the skeleton s: if K_ii = L L^T, then factors = L and coupling = K_si L^-T. Otherwise
  /// factors holds the LU factors, coupling = K_si, and response = K_ii^-1 K_is.
  struct Interior {
    DenseView factors, coupling, response;
    std::span<int> pivots;
    Index first = 0;  ///< Its first unknown.

    bool is_cholesky() const { return pivots.empty(); }
  };

  void add_diagonal(const Dense& matrix, std::span<const Index> unknowns);
  void add_state(const CellSystem& system, std::span<const Index> unknowns, std::span<const double> state);
  void eliminate(Index cell, const CellSystem& system);
  /// Both work on the rows at `positions_` and the last `inner` ones. The first is false if those are not definite.
  bool eliminate_definite(Index cell, const Dense& k, int inner);
  void eliminate_general(Index cell, const CellSystem& system, int inner);
  /// L^-1 f or K_ii^-1 f, for the part f of a load inside a cell.
  void forward(const Interior& interior, std::span<const double> load, std::vector<double>& result) const;
  DenseView store(int rows, int columns);

  CellMatrices matrices_;
  Arena arena_;
  std::vector<Interior> interiors_;
  std::vector<double> stiffness_, residual_, diagonal_;
  std::vector<double> state_products_;  ///< (K + K^T) w, from this rank's cells.
  double state_energy_ = 0;             ///< Likewise.

  bool definite_ = true;

  Front front_;
  Dense schur_;
  std::vector<Index> rows_;
  std::vector<int> positions_;
  std::vector<double> cell_state_, cell_product_;
};

}  // namespace lobatto::detail
