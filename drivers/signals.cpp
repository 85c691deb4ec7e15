#include "signals.hpp"

#include <csignal>

#include <lobatto/parallel/communicator.hpp>

namespace lobatto::driver {
namespace {

volatile std::sig_atomic_t received = 0;

}  // namespace

void catch_signals() {
  struct sigaction action {};
  action.sa_handler = [](int signal) { received = signal; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGTERM, &action, nullptr);
  sigaction(SIGUSR1, &action, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
}

std::string stop_request() {
  const int signal = detail::max<int>(MPI_COMM_WORLD, received);
  return signal == 0 ? "" : signal == SIGTERM ? "stopped by SIGTERM" : "stopped by SIGUSR1";
}

}  // namespace lobatto::driver
