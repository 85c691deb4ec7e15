#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstdio>
#include <new>
#include <optional>
#include <thread>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/memory.hpp>
#include <lobatto/parallel/runtime.hpp>

#include "commands/commands.hpp"
#include "commands/mesh_command.hpp"
#include "support/files.hpp"
#include "support/signals.hpp"

namespace lobatto::driver {
namespace {

/// Whether every rank comes here within a few seconds.
bool all_arrive(MPI_Comm comm) {
  using namespace std::chrono_literals;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(comm, &request);
  for (const auto end = std::chrono::steady_clock::now() + 5s; std::chrono::steady_clock::now() < end;) {
    int arrived = 0;
    MPI_Test(&request, &arrived, MPI_STATUS_IGNORE);
    if (arrived != 0) return true;
    std::this_thread::sleep_for(1ms);
  }
  return false;
}

/// Prints a failure once. The library's errors reach all ranks, but others, such as a failed allocation, may not; then
/// the rest are waiting in some exchange, and must be ended.
Exit fail(MPI_Comm comm, Exit status, const char* message) {
  const bool everywhere = comm == MPI_COMM_NULL || all_arrive(comm);
  if (comm == MPI_COMM_NULL || !everywhere || detail::rank(comm) == 0) std::fprintf(stderr, "error: %s\n", message);
  if (!everywhere) PMPI_Abort(MPI_COMM_WORLD, static_cast<int>(status));
  return status;
}

Exit run(const CommandLine& line) {
  using Command = CommandLine::Command;
  if (line.command == Command::solve) return solve_command(line);
  if (line.command == Command::study) return study_command(line);
  if (line.command == Command::mesh)
    mesh_command(line.file, line.json, line.output);
  else if (detail::rank(MPI_COMM_WORLD) == 0)
    std::puts(line.text.c_str());
  return Exit::done;
}

Exit start(int argc, char** argv) {
  char** const divider = std::find(argv + 1, argv + argc, std::string_view("--"));
  const std::vector<std::string> words(argv + 1, divider);
  std::vector<char*> petsc_words{argv[0]};
  if (divider != argv + argc) petsc_words.insert(petsc_words.end(), divider + 1, argv + argc);
  petsc_words.push_back(nullptr);

  ignore_write_signals();
  if (!words.empty() && (words[0] == "solve" || words[0] == "study")) catch_stop_signals();
  std::optional<Runtime> runtime;
  MPI_Comm failures = MPI_COMM_NULL;
  try {
    runtime.emplace(static_cast<int>(petsc_words.size()) - 1, petsc_words.data());
    MPI_Comm_dup(MPI_COMM_WORLD, &failures);
    const Exit status = run(parse_command_line(words));
    require_printed(MPI_COMM_WORLD);
    return status;
  } catch (const InputError& error) {
    return fail(failures, Exit::bad_input, error.what());
  } catch (const detail::OutOfMemory& error) {
    return fail(failures, Exit::numerical_failure, error.what());
  } catch (const std::bad_alloc&) {
    return fail(failures, Exit::numerical_failure, detail::OutOfMemory().what());
  } catch (const std::exception& error) {
    return fail(failures, runtime ? Exit::numerical_failure : Exit::bad_input, error.what());
  }
}

}  // namespace
}  // namespace lobatto::driver

/// Some packages, such as hypre, abort without a word when an allocation fails. MPI lets a program take over the call.
extern "C" int MPI_Abort(MPI_Comm comm, int code) {
  if (errno == ENOMEM)
    std::fputs("error: out of memory inside a solver package; use fewer unknowns, or more machines\n", stderr);
  else
    std::fprintf(stderr, "error: a solver package has ended the run with the code %d\n", code);
  return PMPI_Abort(comm, static_cast<int>(lobatto::driver::Exit::numerical_failure));
}

int main(int argc, char** argv) { return static_cast<int>(lobatto::driver::start(argc, argv)); }
