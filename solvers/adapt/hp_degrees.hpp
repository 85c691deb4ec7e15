#pragma once

#include <lobatto/adapt/hp_cuts.hpp>
#include <lobatto/estimate/estimate.hpp>

namespace lobatto::detail {

/// A cell's share of the modes on its entities, if they all had one degree.
double unknowns(const Space& space, Index cell, int degree);

/// What two more degrees add to that.
double added_unknowns(const Space& space, Index cell, int degree);

/// What an hp step has found and decided on the coarse mesh.
struct HpStep {
  const Space& space;
  const Estimate& estimate;
  Field better;  ///< The solution plus its estimated error.
  std::vector<CellDiagnosis> cells;
  double price = 0;  ///< The squared error that an unknown must remove.
  std::vector<Mark> cuts;
  bool lowers_old = true;  ///< Whether a cell that is not cut may give up degrees.
  bool lowers_new = true;  ///< The same for the parts of a cell.
};

/// The space on the refined mesh in which each cell has the degree that pays best at the step's price. Collective.
Space choose_degrees(const HpStep& step, const Refinement& refinement, int max_degree, SpectrumAnalyser& analyse);

}  // namespace lobatto::detail
