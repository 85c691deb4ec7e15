#pragma once

#include <vector>

#include <lobatto/algebra/solve.hpp>

namespace lobatto {

/// Solutions of a(u, v) = lambda m(u, v).
struct Modes {
  std::vector<double> eigenvalues;  ///< Ascending, each as often as it is repeated.
  std::vector<Field> fields;        ///< Orthonormal: m(fields[i], fields[j]) is 1 if i = j, and else 0.
  std::vector<double> errors;       ///< The estimated absolute error of each eigenvalue, from adapt_modes().
  GlobalId dofs = 0;
  int iterations = 0;    ///< Of all linear solves together, failed attempts included.
  std::string solver;    ///< The name of the method that did them.
  double round_off = 0;  ///< As in Solution, for the worst mode.
};

/// The lowest modes, by Krylov-Schur with shift and invert. a and m are the tangents of `problem` and `mass`, and must
/// be symmetric, m positive definite; loads are ignored, and prescribed values are taken as zero. Collective.
Modes lowest_modes(const Problem& problem, const Problem& mass, const Space& space, int count,
                   const SolveOptions& options = {});

}  // namespace lobatto
