#pragma once

#include <string>
#include <vector>

#include <lobatto/estimate/error_norms.hpp>

namespace lobatto {

/// The error of a solution. Most of it is found in a richer space, which has two more degrees on every entity.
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

  Field correction;  ///< The part of the error that the richer space holds.

  /// For each owned cell, whether most of its error is in data that its polynomials cannot see, such as a narrow peak
  /// or a jump. Only a cut helps there. It may be empty.
  std::vector<bool> unresolved;
  std::vector<double> goals;  ///< From goal_estimator(): the absolute error of each output.
  std::string doubt;  ///< Why the error cannot be told, if so. A run then stops at a limit, and does not converge.
  std::vector<double> fields;  ///< The relative error of each of the space's SpaceOptions::fields.

  // The rest is for the library's own use.
  /// For each mode of the correction's space, in the units of Raise::gain: what it would gain if the solution lacks it,
  /// and else what its loss would cost.
  std::vector<double> energies;
  std::vector<double> tails;  ///< For each owned cell, or none: the part of `cells` that lies beyond the richer space.
  double round_off = 0;       ///< A relative error below this may be round-off alone.
  bool is_first_reading = false;  ///< The loop was spared the closer look, being far from its tolerance.
};

/// Estimates the error of a solution, that of its prescribed values included. It solves in the richer space, and adds
/// what lies beyond that: the tails of singularities and layers, and features of the data that the cells cannot see.
/// The relative error of a solution that is constant or zero up to round-off is 0. Collective.
Estimate estimate(const Problem& problem, const Field& solution);

}  // namespace lobatto
