#pragma once

namespace lobatto {

/// Starts MPI and PETSc unless the caller has, and ends what it started. PETSc reads its options from the arguments.
/// BLAS gets one thread per rank, unless the environment sets a number.
class Runtime {
 public:
  Runtime();
  Runtime(int argc, char** argv);
  ~Runtime();
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;

 private:
  bool started_mpi_ = false;
  bool started_petsc_ = false;
};

}  // namespace lobatto
