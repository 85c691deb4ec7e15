#pragma once

#include <lobatto/adapt/hp_degrees.hpp>
#include <lobatto/assembly/problem.hpp>

namespace lobatto::detail {

/// `next`, with those degrees given back whose loss would cost too much. Each cell chooses its degree alone and in the
/// H1 seminorm, but its neighbours lose the modes on its sides too, and a flat or nearly incompressible cell can lose
/// far more than it foresaw. So the modes that are dropped are measured in the problem's own energy.
///
/// `problem` and `solution` are on the new mesh, with the degrees inherited. `price` is in units of energy. Collective.
Space limit_losses(const Problem& problem, const Field& solution, const Refinement& refinement, Space next,
                   double price);

}  // namespace lobatto::detail
