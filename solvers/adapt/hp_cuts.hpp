#pragma once

#include <lobatto/adapt/spectrum.hpp>
#include <lobatto/mesh/refine_marked.hpp>

#include <cstdlib>
inline double tune(const char* name, double value) {  // TUNE
  const char* text = std::getenv(name);
  return text != nullptr ? std::atof(text) : value;
}

namespace lobatto::detail {

/// The lowest degree whose spectrum can show a singularity.
inline const int grading_degree = tune("PG", 3);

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
