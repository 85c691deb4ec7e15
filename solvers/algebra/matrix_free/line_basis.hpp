#pragma once

#include <vector>

#include <lobatto/core/dense.hpp>

namespace lobatto::detail {

/// A basis of the polynomials on (0, 1) in which the mass matrix couples only the two ends, and the stiffness matrix is
/// diagonal on the inner functions. Matrices have a row for each inner hierarchical mode.
struct LineBasis {
  int degree = 1;
  Dense eigenfunctions;             ///< Of -u'' = lambda u, with unit mass. Column k has the parity of k.
  std::vector<double> eigenvalues;  ///< And so their stiffness.
  Dense blending;                   ///< What is added to 1 - x, and to x, to give them the least mass.
  double end_stiffness = 0;         ///< Of either of those two.
  double end_mass = 0;
};

const LineBasis& line_basis(int degree);

}  // namespace lobatto::detail
