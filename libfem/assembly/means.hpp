#pragma once

#include <span>

#include <lobatto/assembly/constraints.hpp>

/// What Problem::prescribe_zero_mean() takes. The equations are tested with functions of mean zero, which leaves one of
/// them redundant on each connected piece of the mesh. So one unknown is pinned there, and the mean is subtracted from
/// the solution. All calls are collective, and cost nothing if the problem prescribes no mean.
namespace lobatto::detail {

/// Subtracts from a residual, which is the same on all ranks that hold an unknown, the constant source with which it
/// does no work on a constant.
void balance_means(const Problem& problem, const Layout& layout, std::span<double> residual);

/// Throws an InputError unless the tangent at the state leaves the constants free. Otherwise pins an unknown for each.
void pin_means(const Problem& problem, const Field& state, Constraints& constraints);

/// Adds the constants that make an array zero at those pins.
void shift_to_pins(const Problem& problem, const Layout& layout, const Constraints& constraints,
                   std::span<double> coefficients);

void remove_means(const Problem& problem, Field& field);

}  // namespace lobatto::detail
