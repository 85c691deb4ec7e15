#pragma once

#include <vector>

#include <lobatto/mesh/mesh.hpp>

namespace lobatto {

/// Two sides of a mesh that are to be one: the facets `like`, turned and then shifted, are the facets `on`. The shift
/// is found from the mesh.
struct Period {
  Selection on;
  Selection like;
  double angle = 0;     ///< In degrees, counterclockwise as seen from the tip of `axis`.
  Point axis{0, 0, 1};  ///< Its direction alone matters.
};

/// The mesh with the sides of these periods joined, besides those that it has. The solution of every problem on it, or
/// on a refinement of it, is then the same on both sides; see Problem::prescribe_jump() and Problem::set_vector().
///
/// The sides stay boundary facets, and a Field keeps its own coefficients on each. Edges and faces are oriented alike
/// on both, and no longer by the ids of their vertices. Throws an InputError that gives a place if their meshes do not
/// match. Collective.
Mesh periodic(const Mesh& mesh, const std::vector<Period>& periods);

}  // namespace lobatto
