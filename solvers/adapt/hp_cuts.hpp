#pragma once

#include <lobatto/adapt/diagnosis.hpp>
#include <lobatto/adapt/enrich.hpp>
#include <lobatto/adapt/stride.hpp>
#include <lobatto/mesh/refinement/refine_marked.hpp>

namespace lobatto::detail {

/// What a step may cut, and at what price.
struct CutRules {
  double price = 0;        ///< The squared error that a mode must remove.
  double final_price = 0;  ///< What that is expected to be at the tolerance.
  int max_degree = 10;
  Stride stride;
  bool simplicial = false;
  Course course = Course::usual;
};

struct Cuts {
  RefinementPlan plan;
  /// For each owned cell, a bit for each direction in which a cut takes the place of a higher degree.
  std::vector<unsigned> directions;
};

/// The cuts for those marked cells that a higher degree would serve badly. Where slow decay gathers at a vertex, an
/// edge or a face, the mesh is graded toward it. Collective.
Cuts choose_cuts(const Mesh& mesh, std::span<const CellDiagnosis> cells, const CutRules& rules);

}  // namespace lobatto::detail
