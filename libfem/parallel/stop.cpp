#include <lobatto/parallel/stop.hpp>

#include <utility>

#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

thread_local std::function<bool()> current;

}  // namespace

StopScope::StopScope(std::function<bool()> is_asked) : outer_(current) {
  if (!is_asked) return;
  current = [this, is_asked = std::move(is_asked)] { return is_asked() || (outer_ && outer_()); };
}

StopScope::~StopScope() { current = std::move(outer_); }

void heed_stop() {
  if (current && current()) throw Stopped();
}

void heed_stop(MPI_Comm comm) {
  if (current && any(comm, current())) throw Stopped();
}

}  // namespace lobatto::detail
