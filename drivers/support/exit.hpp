#pragma once

namespace lobatto::driver {

/// The command's exit status.
enum class Exit { done = 0, numerical_failure = 1, bad_input = 2, stopped_short = 3 };

}  // namespace lobatto::driver
