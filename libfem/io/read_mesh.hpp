#pragma once

#include <filesystem>

#include <lobatto/mesh/mesh.hpp>

namespace lobatto {

/// How Gmsh is to mesh a CAD file or a .geo script.
struct Meshing {
  double size = 0;          ///< Of the largest cell. With 0 the script decides, or else the size of the part.
  double tolerance = 1e-3;  ///< The relative error in stresses that the cells' departure from the surfaces may cause.
};

/// Reads a mesh on the calling rank alone: Gmsh .msh, Abaqus or CalculiX .inp, or Medit .mesh. On a .geo script, and on
/// a .step, .brep or .iges file, it runs Gmsh. Throws an InputError with the file, the line and the cause.
MeshData read_mesh_data(const std::filesystem::path& file);
/// The same, with a say in what Gmsh does.
MeshData read_mesh_data(const std::filesystem::path& file, const Meshing& meshing);

/// Reads a mesh file and distributes it. A .h5 file from save_mesh() is read in parallel. Collective.
Mesh read_mesh(const std::filesystem::path& file, MPI_Comm comm = MPI_COMM_WORLD);

}  // namespace lobatto
