#include <lobatto/parallel/stop.hpp>

#include <utility>

#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

thread_local std::function<bool()> current;

}  // namespace

StopScope::StopScope(std::function<bool()> is_asked) : outer_(std::exchange(current, std::move(is_asked))) {}

StopScope::~StopScope() { current = std::move(outer_); }

void heed_stop() {
  if (current && current()) throw Stopped();
}

void heed_stop(MPI_Comm comm) {
  if (current && any(comm, current())) throw Stopped();
}

}  // namespace lobatto::detail
