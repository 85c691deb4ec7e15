#include <lobatto/parallel/pointwise.hpp>

#include <fmt/format.h>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

thread_local int depth = 0;

}  // namespace

Pointwise::Pointwise() { ++depth; }
Pointwise::~Pointwise() { --depth; }

bool Pointwise::is_active() { return depth > 0; }

void Pointwise::forbid(MPI_Comm comm, const char* call) {
  if (!is_active() || rank_count(comm) == 1) return;
  throw InputError(
      fmt::format("{} needs all ranks together, but a coefficient or form asks for it at the points of one rank; "
                  "compute it beforehand, or pass a Field as a Coefficient",
                  call));
}

}  // namespace lobatto::detail
