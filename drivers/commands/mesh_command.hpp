#pragma once

#include <filesystem>

namespace lobatto::driver {

/// `lobatto mesh`: checks a mesh file, describes it, and saves it as .h5 unless `save` is empty. Collective.
void mesh_command(const std::filesystem::path& file, bool json, const std::filesystem::path& save = {});

}  // namespace lobatto::driver
