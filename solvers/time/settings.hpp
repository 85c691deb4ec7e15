#pragma once

#include <lobatto/time/evolve.hpp>

namespace lobatto::detail {

/// The options with PETSc's -ts_ options applied, and with a `step` and a `max_step`. Throws an InputError if one is
/// out of its range.
TimeOptions completed(TimeOptions options);

/// A time on which a step must end.
struct Stop {
  double time = 0;
  bool is_jump = false;  ///< Of the data.
};

/// The times of the options, the jumps and the end, in order. Of those that differ by round-off, one is kept.
std::vector<Stop> stops_of(const TimeOptions& options, const std::vector<double>& jumps);

/// The longest step up to `step` that divides a span of time evenly.
double evenly(double span, double step);

}  // namespace lobatto::detail
