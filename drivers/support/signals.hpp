#pragma once

#include <string>

namespace lobatto::driver {

/// From now on a closed pipe or a limit on a file's size is an error of the write that meets it.
void ignore_write_signals();

/// From now on SIGTERM and SIGUSR1 only ask the run to stop. A later SIGTERM ends the process at once.
void catch_stop_signals();

/// Whether this rank has been asked to stop.
bool is_asked_to_stop();

/// "stopped by SIGTERM" or the like if any rank has been asked to stop, and else nothing. Collective.
std::string stop_request();

}  // namespace lobatto::driver
