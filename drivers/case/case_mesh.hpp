#pragma once

#include <filesystem>

#include "case/formulas.hpp"
#include "support/console.hpp"

namespace lobatto::driver {

/// The mesh of [mesh], before it is cut, curved or refined.
struct GivenMesh {
  Mesh mesh;
  std::string checksum;  ///< Of what a file held; empty if the case itself states the mesh.
};

/// A file's path is relative to `folder`. Collective.
GivenMesh read_given_mesh(const Value& settings, const std::filesystem::path& folder, Console& console);

/// The mesh cut open along each [[crack]]. Collective.
Mesh with_cracks(const Value& settings, const Formulas& formulas, Mesh mesh);

/// The mesh curved to each [[geometry]]. Collective.
Mesh with_geometry(const Value& settings, const Formulas& formulas, Mesh mesh);

/// Warns of what is valid but probably not meant: a `where` that catches too much or too little, and
/// flat facets on a round part. The mesh is curved, and not yet refined. Collective.
void warn_of_mesh(const Value& settings, const Formulas& formulas, const Mesh& mesh, Console& console);

}  // namespace lobatto::driver
