#pragma once

#include <lobatto/physics/singular_places.hpp>

namespace lobatto::detail {

/// An owned vertex or edge at which the solution may be singular.
struct SingularEntity {
  Index entity = 0;
  SingularPlace::Cause cause = SingularPlace::Cause::re_entrant;
  double exponent = 0;
};

/// Those among the ridges, the vertices in 2D and the edges in 3D, that the angles, the materials and the kinds of
/// support make singular. Collective.
std::vector<SingularEntity> singular_wedges(const Problem& problem, const Mesh& mesh);

/// Those at which a prescribed value jumps, or a load on a flat boundary jumps so that the flux has no bound.
/// Collective.
std::vector<SingularEntity> data_jumps(const Problem& problem, const Mesh& mesh);

}  // namespace lobatto::detail
