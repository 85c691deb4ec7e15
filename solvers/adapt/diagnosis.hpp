#pragma once

#include <lobatto/adapt/selection.hpp>

namespace lobatto::detail {

/// Where in a cell an energy lies: the mean of each vertex function, weighted by the energy's density.
struct Centroid {
  std::array<double, max_cell_vertices> weights{};

  /// 1 on an entity of the cell, and 0 as far from that as the centre of the cell is.
  double closeness(const ReferenceCell& cell, int entity) const;
};

/// What the hp strategy knows of an owned cell. All of it is measured in the problem's own energy. Directions are those
/// of ModeSet.
struct CellDiagnosis {
  struct Direction {
    int degree = 1;
    double share = 0;  ///< Of the error.
    double decay = 0;  ///< The factor by which modes shrink in amplitude from one degree to the next, near `degree`.
    double depth = 0;  ///< As depths_of() gives it.
  };
  std::array<Direction, 3> directions;
  double error = 0;     ///< The cell's part of the squared estimate.
  double tail = 0;      ///< The share of that beyond the richer space, if the estimate has looked.
  double unknowns = 0;  ///< Its share of the modes.
  bool marked = false;  ///< Much of its error is worth removing at the step's price.
  bool capped = false;  ///< Most of what is worth removing is in modes above the highest degree.
  bool divisible = true;
  bool unresolved = false;  ///< Its data has a feature that only a cut can find.
  /// Only for a marked cell. Of the error, which shows a weak singularity beside a smooth part; and of all but the
  /// vertex functions, which shows a layer that is still so far from resolved that the error swings all over the cell.
  std::array<Centroid, 2> centroids;
};

/// `divisible` has an entry for each owned cell. Collective.
std::vector<CellDiagnosis> diagnose(const Problem& problem, const Field& solution, const Estimate& estimate,
                                    const Selection& selection, double price, const std::vector<bool>& divisible);

}  // namespace lobatto::detail
