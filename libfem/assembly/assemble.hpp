#pragma once

#include <vector>

#include <lobatto/assembly/problem.hpp>

namespace lobatto {

/// A cell's part of a problem, linearised at a field. Index [function * components + component] runs over the shape
/// functions of Space::element(cell), whose modes Space::cell_modes() gives. That holds for the components of a lower
/// or discontinuous field too, whose own modes are combinations of those.
struct CellSystem {
  Dense matrix;                  ///< The tangent, of shape (n, n). Entry (i, j) is d residual[i] / d u[j].
  std::vector<double> residual;  ///< The weak form with each shape function as v. At the zero field, minus the load.
  bool symmetric = true;
  bool softening = false;  ///< A term, such as a negative reaction, may make the matrix indefinite.
  double stiffness = 0;    ///< The mean size of the tangent's part that couples gradients.
};

/// Integrates a problem's terms cell by cell, those on a cell's boundary facets included.
class Assembler {
 public:
  /// Collective. The calls below are not.
  Assembler(const Problem& problem, const Space& space);
  ~Assembler();

  /// `state` must be in the assembler's space. The result lasts until the next call.
  CellSystem& system(Index cell, const Field& state);
  /// The residual alone.
  const std::vector<double>& residual(Index cell, const Field& state);

 private:
  class Worker;
  std::unique_ptr<Worker> worker_;
};

/// The weak form at a field, with each mode as v, laid out as Field::coefficients(): the same on all ranks that
/// hold the mode. For a solution it vanishes on free modes and is the reaction on prescribed ones. Collective.
std::vector<double> residual(const Problem& problem, const Field& state);

namespace detail {

/// Subtracts the problem's loads that are no integrals from a residual that is still split among the ranks. Collective.
void subtract_loads(const Problem& problem, const Space& space, std::span<double> residual);

}  // namespace detail
}  // namespace lobatto
