#pragma once

#include <lobatto/adapt/enrich.hpp>

namespace lobatto::detail {

/// How far one step goes.
struct Stride {
  double rest = 0;       ///< The share of the squared error that it leaves.
  double landing = 0;    ///< The share of the squared tolerance that the last one aims at.
  double keeping = 0;    ///< As in SelectionRules.
  int reach = 0;         ///< Likewise.
  int with_cuts = 0;     ///< The degrees that a cell may gain across its cuts.
  int first_layers = 1;  ///< Of grading, toward an entity that has none yet.
  int most_layers = 1;   ///< Toward any.
  double gathering = 0;  ///< How much it counts for grading that an error gathers at one place, beside a slow decay.
  /// Whether the space after a cut is only a draft, whose solution shows which of its modes pay.
  bool drafts = false;
};

/// For the strategies p and hp, from a space with some relative error.
Stride stride_of(const AdaptOptions& options, int dimension, const Trend& trend, double error);

}  // namespace lobatto::detail
