#include <lobatto/parallel/runtime.hpp>

#include <dlfcn.h>
#include <sys/mman.h>

#include <cstdlib>
#include <string_view>

#include <lobatto/core/blas.hpp>
#include <lobatto/parallel/memory.hpp>
#include <lobatto/parallel/petsc.hpp>

namespace lobatto {
namespace {

/// Calls a setter of a threaded library, if that library is loaded.
void call_if_loaded(const char* name, int value) {
  if (void* setter = dlsym(RTLD_DEFAULT, name)) reinterpret_cast<void (*)(int)>(setter)(value);
}

/// Threads under MPI compete for the cores that the ranks already fill.
void use_one_thread() {
  setenv("SCOTCH_PTHREAD_NUMBER", "1", 0);  // Partitions are repeatable only so.
  if (const char* threads = std::getenv("OMP_NUM_THREADS"); threads != nullptr && std::string_view(threads) != "1")
    return;
  if (std::getenv("OPENBLAS_NUM_THREADS") == nullptr) call_if_loaded("openblas_set_num_threads", 1);
  call_if_loaded("omp_set_max_active_levels", 0);  // CHOLMOD asks for four threads by name.
  call_if_loaded("omp_set_num_threads", 1);  // MUMPS waits for ever for threads that it was promised and does not get.
}

/// OpenBLAS maps its workspace on first use, and tries for ever if there is no room. So it is made to do that now.
void reserve_blas_workspace() {
  if (dlsym(RTLD_DEFAULT, "openblas_get_config") == nullptr) return;
  constexpr std::size_t bytes = std::size_t{130} << 20;
  void* const room = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (room == MAP_FAILED) throw detail::OutOfMemory("for the workspace of BLAS");
  munmap(room, bytes);
  Dense factor(16, 16), load(16, 16);
  for (int i = 0; i < factor.rows(); ++i) factor(i, i) = 1;
  detail::solve_lower(factor, detail::Op::plain, load);
}

}  // namespace

Runtime::Runtime() : Runtime(0, nullptr) {}

Runtime::Runtime(int argc, char** argv) {
  use_one_thread();
  reserve_blas_workspace();
  int running = 0;
  MPI_Initialized(&running);
  started_mpi_ = running == 0;
  if (started_mpi_) MPI_Init(nullptr, nullptr);

  started_petsc_ = PetscInitializeCalled == PETSC_FALSE;
  if (!started_petsc_) return;
  detail::check(PetscOptionsSetValue(nullptr, "-no_signal_handler", nullptr));
  detail::check(argc > 0 ? PetscInitialize(&argc, &argv, nullptr, nullptr) : PetscInitializeNoArguments());
  detail::check(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
  use_one_thread();  // PETSc may have set a number of its own.
}

Runtime::~Runtime() {
  if (started_petsc_) PetscFinalize();
  if (started_mpi_) MPI_Finalize();
}

}  // namespace lobatto
