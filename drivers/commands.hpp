#pragma once

#include "command_line.hpp"

namespace lobatto::driver {

enum class Exit { done = 0, numerical_failure = 1, bad_input = 2, stopped_short = 3 };

// These are collective.

Exit solve_command(const CommandLine& line);
Exit study_command(const CommandLine& line);

}  // namespace lobatto::driver
