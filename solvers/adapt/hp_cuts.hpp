#pragma once

#include <lobatto/adapt/enrich.hpp>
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
  bool is_rough = false;  ///< It needs a cut, should its error have to fall.
  bool divisible = true;
  bool unresolved = false;  ///< Its data has a feature that only a cut can find.
  bool held_back = false;   ///< Most of its error is on edges or faces whose degrees can still rise.
};

/// Whether a higher degree would serve a cell badly, or it can have none.
bool is_rough(const CellDiagnosis& cell, int max_degree);

/// The cuts for the marked cells that are rough. Where slow decay gathers at a vertex, an edge or a face,
/// the mesh is graded toward it. Collective.
RefinementPlan choose_cuts(const Mesh& mesh, std::span<const CellDiagnosis> cells, bool simplicial, Course course);

}  // namespace lobatto::detail
