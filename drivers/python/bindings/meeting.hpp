#pragma once

// A script may fail, end or branch on one rank alone. So before the ranks enter the library together, and when they
// leave it, they meet on a communicator that serves nothing else, and tell each other what they are about to do.

#include <mpi.h>

#include <cstdint>
#include <optional>
#include <string>

namespace lobatto::python {

/// Starts MPI and PETSc if need be. They end after the interpreter has. Collective over all ranks the first time.
void start();

/// Throws an Error unless all ranks of `comm` come here with the same name.
void meet_before(MPI_Comm comm, const std::string& call);

/// How some work has ended on a rank.
struct Outcome {
  enum Kind : std::int64_t { done, failed, raised, interrupted };  ///< The last two have their cause on that rank.
  Kind kind = done;
  std::string message;
};

/// Waits until all ranks have ended a callback. Returns whether it has gone wrong on any.
bool meet_after_callback(MPI_Comm comm, bool went_wrong);

/// Waits until all ranks have ended a call, and returns the gravest outcome. If this rank has failed and the others do
/// not come, they are waiting for it inside the library, and all are ended.
Outcome meet_after_call(MPI_Comm comm, const Outcome& own);

/// At the end of the script: turns the further calls of other ranks into errors, until those end too. After a failure
/// it waits only briefly, and then ends them.
void leave(bool has_failed);

}  // namespace lobatto::python
