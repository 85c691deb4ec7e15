#pragma once

#include <array>
#include <string_view>
#include <vector>

#include <lobatto/assembly/problem.hpp>
#include <lobatto/physics/vicinity.hpp>

namespace lobatto::detail {

/// A point, or a chain of edges in 3D, at which the gradient of the solution may be infinite.
struct SingularPlace {
  enum class Cause { re_entrant, support_rim, point_load, point_support, kink, material_jump, data_jump };

  Cause cause = Cause::re_entrant;
  Point at;                                 ///< The point, or one near the middle of the chain.
  std::vector<std::array<Point, 2>> edges;  ///< The ends of the chain's edges. Empty for a point.
  double exponent = 0;        ///< u ~ r^exponent at the distance r. 1 stands for r log r, and 0 for log r.
  double slack = 0;           ///< How far the place may lie from `at` or from `edges`, which are straight.
  std::vector<Point> probes;  ///< A few points on it.

  bool has_infinite_energy() const { return exponent <= 0; }
  /// The points within a distance of it.
  Vicinity vicinity(double radius) const { return {edges.empty() ? std::vector{std::array{at, at}} : edges, radius}; }
  bool holds(const Point& x) const { return vicinity(slack).clearance(x) <= 0; }

  /// The cause in words, as "re-entrant edge".
  std::string_view name() const {
    constexpr std::string_view names[][2] = {{"re-entrant corner", "re-entrant edge"},
                                             {"rim of a support", "rim of a support"},
                                             {"point load", "line load"},
                                             {"point support", "line support"},
                                             {"kink", "kink"},
                                             {"jump of material", "jump of material"},
                                             {"jump of the boundary data", "jump of the boundary data"}};
    return names[static_cast<int>(cause)][edges.empty() ? 0 : 1];
  }
};

/// The places that the shape, the materials, the supports and the loads can make singular, the strongest first and the
/// same on all ranks. The mesh may be the first of an adaptive run. Collective.
std::vector<SingularPlace> find_singular_places(const Problem& problem, const Mesh& mesh);

/// Those at which a solution is singular: a point that carries no force is not, nor a corner in a uniform field. For
/// corners and edges that shows in a better solution on the same mesh, and without one they are all kept. Collective.
std::vector<SingularPlace> excited_places(const std::vector<SingularPlace>& places, const Problem& problem,
                                          const Field& u, const Field* better = nullptr);

/// The points within a distance of any of the places.
Vicinity vicinity_of(const std::vector<SingularPlace>& places, double radius);

}  // namespace lobatto::detail
