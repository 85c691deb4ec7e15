#pragma once

#include <filesystem>

#include <lobatto/mesh/mesh.hpp>

namespace lobatto {

/// Reads a mesh file on the calling rank alone.
MeshData read_mesh_data(const std::filesystem::path& file);

/// Reads a mesh file and distributes it. Collective.
Mesh read_mesh(const std::filesystem::path& file, MPI_Comm comm = MPI_COMM_WORLD);

}  // namespace lobatto
