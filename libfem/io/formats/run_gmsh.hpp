#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include <lobatto/io/formats/size_jumps.hpp>
#include <lobatto/io/read_mesh.hpp>

namespace lobatto::detail {

/// By its extension: STEP, BREP or IGES.
bool is_cad(const std::filesystem::path& file);
/// The same, or a .geo script.
bool is_geometry(const std::filesystem::path& file);

/// What one run of Gmsh is asked for.
struct GmshSettings {
  double size = 0;               ///< Of the largest cell, if positive.
  int order = 0;                 ///< If positive, and unless a script sets its own.
  int per_circle = 0;            ///< The least number of cells to a full turn of a surface, if positive.
  bool sews = false;             ///< Whether the loose faces of a CAD file are made into solids.
  double least_size_factor = 1;  ///< For the least size that a script allows.
  PointsByRadius graded;         ///< From these points the cells grow by steps.
};

struct GmshResult {
  std::string mesh;     ///< The MSH file, if it succeeded.
  std::string failure;  ///< Otherwise a message for the user.
  /// Whether it failed as it does where the facets of a thin wall cross one another.
  bool needs_smaller_cells = false;
};

/// Throws an InputError if the file cannot be read or Gmsh cannot be started.
GmshResult run_gmsh(const std::filesystem::path& file, const GmshSettings& settings);

struct MeshedGeometry {
  MeshData mesh;
  MeshData plain;  ///< What Gmsh first made of the file. It does not depend on the tolerance.
};

/// Runs Gmsh as often as it takes for valid cells that follow the surfaces.
MeshedGeometry mesh_geometry(const std::filesystem::path& file, const Meshing& meshing);

}  // namespace lobatto::detail
