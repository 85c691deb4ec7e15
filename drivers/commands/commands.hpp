#pragma once

#include "support/command_line.hpp"
#include "support/exit.hpp"

namespace lobatto::driver {

// These are collective.

Exit solve_command(const CommandLine& line);
Exit study_command(const CommandLine& line);

}  // namespace lobatto::driver
