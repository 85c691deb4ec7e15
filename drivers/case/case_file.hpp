#pragma once

#include <mpi.h>

#include <filesystem>

#include "support/value.hpp"

namespace lobatto::driver {

/// The settings in a TOML file, changed by overrides of the form KEY=VALUE. Only rank 0 opens the file. Collective.
Value read_case_file(const std::filesystem::path& file, const std::vector<std::string>& overrides, MPI_Comm comm);

}  // namespace lobatto::driver
