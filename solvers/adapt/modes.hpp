#pragma once

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/algebra/eigen.hpp>

namespace lobatto {

/// adapt() for the `count` lowest modes: the tolerance holds for the relative error in energy of each. `modes` is
/// brought up to date before each call of on_step. The result's solution is the lowest mode, and a step's
/// estimate is that of the worst one. Collective.
Result adapt_modes(const Problem& problem, const Problem& mass, const Space& start, int count, Modes& modes,
                   const AdaptOptions& options = {});

}  // namespace lobatto
