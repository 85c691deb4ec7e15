#pragma once

#include <vector>

#include <lobatto/mesh/mesh.hpp>

namespace lobatto {

/// The end of a slit in a 2D mesh.
struct CrackTip {
  Point position;
  Point direction;  ///< The unit vector along which the crack would grow straight on.
};

/// The ends of the slits of a 2D mesh, sorted by position and the same on all ranks; none in 1D and 3D. Collective.
std::vector<CrackTip> crack_tips(const Mesh& mesh);

}  // namespace lobatto
