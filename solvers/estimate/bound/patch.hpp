#pragma once

#include <span>
#include <vector>

#include <lobatto/estimate/bound/cell.hpp>

namespace lobatto::detail {

/// The flux of least complementary energy on the cells round a vertex that carries the vertex's part of the residual.
///
/// Its unknowns are the moments on the facets that it may cross, and each cell must be in balance. They are found by
/// conjugate gradients within that constraint, so the flux is equilibrated whenever the iteration stops.
class Patch {
 public:
  /// A facet, as one of its cells sees it.
  struct Side {
    int cell = -1;  ///< In the order of add_cell(); -1 for none, where the value is prescribed.
    int facet = 0;  ///< Counted from the cell's first.
  };

  void clear();
  /// `vertex` is the cell's number for the patch's, and `source` the integral of its part of the residual in the cell.
  void add_cell(const CondensedCell& cell, int vertex, double source);
  /// Lets the flux cross a facet in so many modes.
  void add_crossing(Side from, Side to, int modes);

  /// False if some cells are cut off from the others and from all prescribed values.
  [[nodiscard]] bool solve();
  /// The facet moments of the flux in a cell.
  std::span<const double> moments(int cell) const;

 private:
  struct Cell {
    const Dense* energy;
    int first, moments, modes;  ///< Its entries in the arrays by cell start with its moments, `modes` for each facet.
    double source;
  };
  struct Crossing {
    std::array<Side, 2> sides;
    int first, modes;  ///< In the arrays by unknown.
    int block;         ///< Where the factor of its diagonal block starts.
  };

  int place(const Side& side) const { return cells_[side.cell].first + side.facet * cells_[side.cell].modes; }
  bool is_connected() const;
  void factor();
  void solve_block(const Crossing& crossing, std::span<double> unknowns);
  void constrain(std::span<double> step);
  double descend();
  void spread(std::span<const double> step, std::vector<double>& by_cell) const;
  void apply_energy(std::span<const double> by_cell, std::vector<double>& result) const;

  std::vector<Cell> cells_;
  std::vector<Crossing> crossings_;
  int unknowns_ = 0;
  std::vector<double> blocks_;
  Dense balance_;                                          ///< The factor of the matrix for the multipliers.
  std::vector<double> multipliers_;                        ///< One for each cell.
  std::vector<double> state_, gradient_, change_, image_;  ///< By cell.
  std::vector<double> response_, slope_, step_, search_;   ///< By unknown.
};

}  // namespace lobatto::detail
