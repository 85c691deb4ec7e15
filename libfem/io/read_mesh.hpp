#pragma once

#include <filesystem>

#include <lobatto/mesh/mesh.hpp>

namespace lobatto {

/// Reads a mesh on the calling rank alone: Gmsh .msh, Abaqus or CalculiX .inp, Medit .mesh, or a .geo script, on which
/// it runs Gmsh. Throws an InputError with the file, the line and the cause.
MeshData read_mesh_data(const std::filesystem::path& file);

/// Reads a mesh file and distributes it. A .h5 file from save_mesh() is read in parallel. Collective.
Mesh read_mesh(const std::filesystem::path& file, MPI_Comm comm = MPI_COMM_WORLD);

}  // namespace lobatto
