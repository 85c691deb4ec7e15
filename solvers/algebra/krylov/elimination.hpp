#pragma once

#include <vector>

#include <lobatto/assembly/numbering.hpp>

namespace lobatto::detail {

/// What a Cholesky factorisation takes, on all ranks together.
struct FactorCost {
  double operations = 0;
  double entries = 0;  ///< Of the factor.
};

/// The order in which a factorisation eliminates the rows of a numbering: nested dissection of each rank's cells, and
/// last the rows that ranks share. Periodic copies on one rank have one turn.
struct Elimination {
  /// Some consecutive columns of the factor, which are dense below the diagonal. Rows are named by their turns.
  struct Panel {
    int width = 0;
    std::vector<Index> rows;  ///< Ascending, from those of its own columns on.
  };

  /// Collective.
  explicit Elimination(const Numbering& numbering);

  std::vector<Index> turns;  ///< For each local row, when it is eliminated.
  Index turn_count = 0;
  std::vector<Panel> panels;  ///< The last has the local shared rows, and is only summed.
  /// For each local row, its place among the shared rows of all ranks, or -1.
  std::vector<Index> shared_places;
  GlobalId shared_count = 0;
  /// The shared rows count as one dense matrix, which is too much on many ranks.
  FactorCost cost;
  double busiest = 0;  ///< The most operations of one rank, without those.
};

/// About what an Elimination costs at least, from its first cut alone. That is quick to find. Collective.
FactorCost least_factor_cost(const Numbering& numbering);

}  // namespace lobatto::detail
