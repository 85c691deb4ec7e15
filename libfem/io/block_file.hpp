#pragma once

#include <filesystem>
#include <vector>

#include <lobatto/parallel/exchange.hpp>

namespace lobatto::detail {

/// What one rank writes to a file or reads from it: the header, which all share, and some of the blocks.
struct Blocks {
  Message header;
  std::vector<Message> blocks;
};

/// Writes an HDF5 file with rank 0's header and the blocks of all ranks, each with a checksum. The file appears whole
/// or not at all; if that fails, an InputError is thrown and an older file of that name is left as it was. Collective.
void write_blocks(const std::filesystem::path& file, MPI_Comm comm, Blocks content);

/// Reads an equal share of the blocks on each rank. Throws an InputError if the file is damaged. Collective.
Blocks read_blocks(const std::filesystem::path& file, MPI_Comm comm);

}  // namespace lobatto::detail
