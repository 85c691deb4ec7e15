#pragma once

#include <lobatto/estimate/estimate.hpp>

namespace lobatto::detail {

/// The best way to raise each local entity of `space`. `gains` has what each unknown of an owned entity gains in the
/// richer layout. Where a cell's `error` is above what that has `seen`, its entities share the excess. Collective.
std::vector<Estimate::Raise> best_raises(const Space& space, const Layout& richer, std::span<const double> gains,
                                         std::span<const double> seen, std::span<const double> errors);

/// Adds `factor` times the parts of one estimate, by cell and by entity, to those of another. Its doubt goes with them.
void add_parts(const Estimate& part, double factor, Estimate& sum);

}  // namespace lobatto::detail
