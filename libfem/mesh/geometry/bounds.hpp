#pragma once

#include <algorithm>
#include <limits>

#include <lobatto/core/tensor.hpp>

namespace lobatto::detail {

/// A box along the axes, empty at first.
struct Bounds {
  static constexpr double far = std::numeric_limits<double>::max();
  Point lower{far, far, far};
  Point upper{-far, -far, -far};

  void include(const Point& x, double margin = 0) {
    for (int i = 0; i < 3; ++i) {
      lower[i] = std::min(lower[i], x[i] - margin);
      upper[i] = std::max(upper[i], x[i] + margin);
    }
  }
  void include(const Bounds& other, double margin = 0) {
    if (other.empty()) return;
    include(other.lower, margin);
    include(other.upper, margin);
  }

  bool empty() const { return lower[0] > upper[0]; }
  double diagonal() const { return empty() ? 0 : norm(upper - lower); }
  bool overlaps(const Bounds& other) const {
    for (int i = 0; i < 3; ++i)
      if (other.upper[i] < lower[i] || upper[i] < other.lower[i]) return false;
    return true;
  }
  bool contains(const Point& x) const { return overlaps({x, x}); }
};

}  // namespace lobatto::detail
