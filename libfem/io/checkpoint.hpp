#pragma once

#include <filesystem>
#include <string>

#include <lobatto/space/field.hpp>

// Files that are written on one number of ranks and read on any other, in parallel: no rank holds the whole mesh. A
// file replaces an older one at a stroke, or not at all. All calls are collective, and throw an InputError if the file
// cannot be written, or is damaged.

namespace lobatto {

/// Saves a field with its space and mesh, and rank 0's text.
void save_checkpoint(const std::filesystem::path& file, const Field& field, const std::string& text = "");

/// What save_checkpoint() was given, on every rank.
struct Checkpoint {
  Field field;
  std::string text;
};

/// The cells are distributed by the work that their degrees cause. A Design is code, so it must be given again.
Checkpoint load_checkpoint(const std::filesystem::path& file, MPI_Comm comm = MPI_COMM_WORLD,
                           std::shared_ptr<const Design> design = nullptr);

/// Saves a mesh with its groups, geometry and history of refinement.
void save_mesh(const std::filesystem::path& file, const Mesh& mesh);

/// Loads a saved mesh, or that of a checkpoint.
Mesh load_mesh(const std::filesystem::path& file, MPI_Comm comm = MPI_COMM_WORLD);

}  // namespace lobatto
