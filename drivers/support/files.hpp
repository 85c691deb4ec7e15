#pragma once

#include <mpi.h>

#include <filesystem>
#include <functional>
#include <string>

namespace lobatto::driver {

/// Runs `work` on rank 0, and throws its error on all ranks. Collective.
void on_first_rank(MPI_Comm comm, const std::function<void()>& work);

/// The contents of a file of at most `limit` bytes.
std::string read_text(const std::filesystem::path& file, std::size_t limit);

/// Replaces a file in one step, so that a failure leaves the old one whole.
void write_text(const std::filesystem::path& file, std::string_view text);

/// Throws if something printed has been lost, as on a full disk. A reader that has left a pipe lost nothing that it
/// wanted. Collective.
void require_printed(MPI_Comm comm);

/// Makes the folder for the results, and checks that every rank can write in it. Collective.
void prepare_folder(const std::filesystem::path& folder, MPI_Comm comm);

}  // namespace lobatto::driver
