#include "support/signals.hpp"

#include <atomic>
#include <csignal>
#include <cstdlib>
#include <ctime>

#include <lobatto/parallel/communicator.hpp>

#include "support/exit.hpp"

namespace lobatto::driver {
namespace {

std::atomic<int> received = 0;
std::atomic<std::time_t> received_at = 0;

void on_signal(int signal) {
  // A scheduler and a launcher may each deliver the same request, within moments.
  if (received.exchange(signal) == 0)
    received_at = std::time(nullptr);
  else if (signal == SIGTERM && received_at != 0 && std::time(nullptr) > received_at + 2)
    std::_Exit(static_cast<int>(Exit::stopped_short));
}

}  // namespace

void ignore_write_signals() {
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
}

void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = on_signal;
  action.sa_flags = SA_RESTART;
  sigaction(SIGTERM, &action, nullptr);
  sigaction(SIGUSR1, &action, nullptr);
}

bool is_asked_to_stop() { return received != 0; }

std::string stop_request() {
  const int signal = detail::max<int>(MPI_COMM_WORLD, received);
  return signal == 0 ? "" : signal == SIGTERM ? "stopped by SIGTERM" : "stopped by SIGUSR1";
}

}  // namespace lobatto::driver
