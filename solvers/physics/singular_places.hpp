#pragma once

#include <array>
#include <string_view>
#include <vector>

#include <lobatto/core/tensor.hpp>

namespace lobatto::detail {

/// A point, or a chain of edges in 3D, at which the gradient of the solution may be infinite.
struct SingularPlace {
  enum class Cause { re_entrant, support_rim, point_load, point_support, kink, material_jump, data_jump };

  Cause cause = Cause::re_entrant;
  Point at;                                 ///< The point, or one near the middle of the chain.
  std::vector<std::array<Point, 2>> edges;  ///< The ends of the chain's edges. Empty for a point.
  double exponent = 0;                      ///< u ~ r^exponent at the distance r. At most 0 if the energy is infinite.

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

}  // namespace lobatto::detail
