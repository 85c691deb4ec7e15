#pragma once

#include <mpi.h>

#include <functional>

#include <lobatto/core/error.hpp>

/// Abandoning work in progress, on all ranks together.
namespace lobatto::detail {

/// Thrown on every rank once any has been asked to stop.
struct Stopped : Error {
  Stopped() : Error("the work was stopped") {}
};

/// While this lives, each collectively() of this thread throws Stopped if `is_asked` holds on some rank.
class StopScope {
 public:
  explicit StopScope(std::function<bool()> is_asked);
  StopScope(const StopScope&) = delete;
  StopScope& operator=(const StopScope&) = delete;
  ~StopScope();

 private:
  std::function<bool()> outer_;
};

/// Throws Stopped on this rank alone if it has been asked to stop. So it belongs inside collectively().
void heed_stop();

/// The same on all ranks, for a loop that communicates. It costs nothing outside a StopScope. Collective.
void heed_stop(MPI_Comm comm);

}  // namespace lobatto::detail
