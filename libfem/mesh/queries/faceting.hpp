#pragma once

#include <vector>

#include <lobatto/mesh/mesh.hpp>

namespace lobatto::detail {

/// Where flat facets of the boundary, or between two bodies, seem to stand for a round surface. The same on all ranks.
struct Faceting {
  /// A ridge between two such facets.
  struct Kink {
    Point position;
    Point normal;  ///< Of unit length, between those of the two facets.
    double angle = 0;
    double reach = 0;  ///< Within this distance it spoils gradients and stresses.
    double gap = 0;    ///< A bound on how far the round surface lies from the facets within reach.

    bool is_near(const Point& x) const { return norm(x - position) <= reach; }
  };

  std::vector<Kink> kinks;  ///< The sharpest comes first.
  double error = 0;         ///< The relative error in energy to expect from them, however fine the space.

  bool empty() const { return kinks.empty(); }
  bool is_near(const Point& x) const;
};

/// Finds runs of similar flat patches that meet at small angles. The sides of a hexagon, a chamfer and a shallow roof
/// are no such runs. Refinement does not change what is found. Collective.
Faceting find_faceting(const Mesh& mesh);

}  // namespace lobatto::detail
