#pragma once

#include <filesystem>

namespace lobatto::driver {

/// `lobatto mesh`: checks a mesh file, and describes it on the first rank. Collective.
void mesh_command(const std::filesystem::path& file, bool json);

}  // namespace lobatto::driver
