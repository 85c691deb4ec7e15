#pragma once

#include <vector>

#include <lobatto/adapt/adapt.hpp>

namespace lobatto {

/// How far evolve() goes, and how accurately. PETSc's -ts_ options override these.
struct TimeOptions {
  double start = 0;
  double end = 1;
  /// On the relative error that each step makes, both in the energy norm and in the norm of the mass. With 0, all steps
  /// have the length `step`.
  double tolerance = 1e-4;
  double step = 0;            ///< The length of the first step. 0 stands for a thousandth of the run.
  double max_step = 0;        ///< 0 stands for a tenth of the run.
  std::vector<double> times;  ///< Steps are shortened evenly, so that one ends on each of these.
  int max_steps = 100'000;
  /// With a strategy, its tolerance holds in space at the end of each step. Its `solve`, `exact`, `on_step` and `stop`
  /// serve the run in any case. With a `history`, the run goes on from the time of the last of those steps. It may not
  /// have `certify`, a `solver` or an `estimator`.
  AdaptOptions adapt{.strategy = Strategy::none};
};

/// Follows a solution in time, from a value for each component:
///
///     m'(u)[du/dt; v] + F(t, u; v) = 0,
///
/// where F is the weak form of `problem`, and m' the tangent of that of `mass`. So `Terms{0.0, c * u}` in the mass
/// stands for c du/dt. A component may lack a mass, as a pressure does. The time enters through coefficients and
/// prescribed values.
///
/// The Result has a Step for each step in time. Its problem is the left side above at the last time, with du/dt as
/// data, so that fluxes and reactions can be had from it. Collective.
Result evolve(const Problem& problem, const Problem& mass, const Space& start, const std::vector<Coefficient>& initial,
              const TimeOptions& options = {});

/// The same from a field, and in its space.
Result evolve(const Problem& problem, const Problem& mass, const Field& initial, const TimeOptions& options = {});

}  // namespace lobatto
