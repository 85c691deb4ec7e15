#pragma once

#include <optional>
#include <vector>

namespace lobatto {

/// How an error falls with the number N of unknowns: as factor N^-rate, or as factor exp(-rate N^(1/root)).
struct Fit {
  bool exponential = false;
  double factor = 0;
  double rate = 0;
  int root = 1;
  double misfit = 0;  ///< The root mean square of the residuals, in the logarithm of the error.
};

/// Where a sequence tends. The uncertainty is an estimate, never a bound, and is infinite for a single value.
struct Limit {
  double value = 0;
  double uncertainty = 0;
};

namespace detail {

/// A quantity as computed with `size` unknowns.
struct Observation {
  double size = 0;
  double value = 0;
};

/// The law that suits the later errors of a sequence best; exponential only if a `root` is given. Errors near round-off
/// are left out. Nothing if fewer than two remain.
std::optional<Fit> fit_errors(std::vector<Observation> errors, std::optional<int> root);

/// Richardson's extrapolation of value = limit + c size^-rate, with the rate taken from the data. Where the last values
/// follow no such law, the limit is the last one, as uncertain as its recent changes.
Limit extrapolate(const std::vector<Observation>& sequence);

}  // namespace detail
}  // namespace lobatto
