#pragma once

#include <lobatto/adapt/spectrum.hpp>
#include <lobatto/mesh/refinement/refine_marked.hpp>

namespace lobatto::detail {

/// The lowest degree whose spectrum can show a singularity.
inline constexpr int grading_degree = 3;

/// What the hp strategy knows of an owned cell.
struct CellDiagnosis {
  Spectrum spectrum;     ///< Of the solution plus its estimated error.
  double error = 0;      ///< The cell's part of the squared estimate.
  double stiffness = 0;  ///< Turns a squared H1 seminorm on this cell into the units of `error`.
  double unknowns = 0;   ///< Its share of the modes at its degree.
  bool marked = false;
};

/// The cuts for those marked cells that a higher degree would serve badly, or that have `max_degree`. Where slow decay
/// gathers at a vertex or along an edge, the mesh is graded toward it. Collective.
std::vector<Mark> choose_cuts(const Mesh& mesh, std::span<const CellDiagnosis> cells, int max_degree, bool simplicial);

}  // namespace lobatto::detail
