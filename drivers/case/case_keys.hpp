#pragma once

#include "support/value.hpp"

namespace lobatto::driver {

/// Whether [physics] asks for elasticity rather than the scalar equation.
bool is_elastic(const Value& settings);

/// Refuses every key that has no meaning where it stands, so that a slip is reported before any work is done.
void check_keys(const Value& settings);

}  // namespace lobatto::driver
