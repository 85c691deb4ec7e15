#pragma once

#include <mpi.h>

namespace lobatto::detail {

/// While this lives, the thread runs a caller's function of a point: a coefficient, a weak form or the like. Each rank
/// has its own points and its own number of them, so nothing that such a function calls may communicate.
class Pointwise {
 public:
  Pointwise();
  Pointwise(const Pointwise&) = delete;
  Pointwise& operator=(const Pointwise&) = delete;
  ~Pointwise();

  /// Whether one lives in this thread.
  static bool is_active();
  /// For the start of a collective call: throws an InputError if one lives and `comm` has other ranks.
  static void forbid(MPI_Comm comm, const char* call);
};

}  // namespace lobatto::detail
