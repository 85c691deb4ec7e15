#pragma once

#include <vector>

#include <lobatto/estimate/error_norms.hpp>

namespace lobatto {

/// The error of a solution as seen from a richer space, which has two more degrees on every entity.
struct Estimate {
  Magnitude error;            ///< In the energy norm.
  std::vector<double> cells;  ///< For each owned cell, its part of the squared error.

  /// The best way to raise the degree of one entity.
  struct Raise {
    double gain = 0;  ///< The squared error that all its new modes hold.
    double rate = 0;  ///< The gain per unknown of going to `degree`.
    int degree = 0;
  };
  std::vector<Raise> entities;  ///< For each local entity, the same on all ranks that hold it.

  Field correction;  ///< The estimated error itself, in the richer space.

  /// For each owned cell, whether most of its error is in data that its polynomials cannot see, such as a narrow peak
  /// or a jump. Only a cut helps there. It may be empty.
  std::vector<bool> unresolved;
  std::vector<double> goals;  ///< From goal_estimator(): the absolute error of each output.
};

/// Estimates the error of a solution, that of its prescribed values included. Collective.
Estimate estimate(const Problem& problem, const Field& solution);

}  // namespace lobatto
