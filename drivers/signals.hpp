#pragma once

#include <string>

namespace lobatto::driver {

/// From now on SIGTERM and SIGUSR1 only ask the run to stop, and a closed pipe or a limit on a file's size is an error
/// of the write that meets it.
void catch_signals();

/// "stopped by SIGTERM" or the like if any rank has been asked to stop, and else nothing. Collective.
std::string stop_request();

}  // namespace lobatto::driver
