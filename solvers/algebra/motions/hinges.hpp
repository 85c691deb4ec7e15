#pragma once

#include <lobatto/algebra/motions/free_motions.hpp>

namespace lobatto::detail {

/// Whether some motion of the problem is not a constant.
bool can_turn(const Problem& problem);

/// Throws an InputError if bodies that share only vertices or edges can move against each other at no cost. `free` has
/// the motions of the pieces that they make up, which are no fault. Collective.
void refuse_hinges(const Problem& problem, const Field& state, const FreeMotions& free);

}  // namespace lobatto::detail
