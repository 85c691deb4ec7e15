#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include <lobatto/core/tensor.hpp>

namespace lobatto::detail {

/// The points within a distance of some straight segments, whose ends may coincide.
struct Vicinity {
  using Segment = std::array<Point, 2>;

  std::vector<Segment> segments;
  double radius = 0;

  static double squared_distance(const Segment& segment, const Point& x) {
    const Point along = segment[1] - segment[0];
    const double t = along == Point{} ? 0 : std::clamp(dot(x - segment[0], along) / dot(along, along), 0.0, 1.0);
    const Point away = x - segment[0] - t * along;
    return dot(away, away);
  }
  static double distance(const Segment& segment, const Point& x) { return std::sqrt(squared_distance(segment, x)); }

  /// How far outside x lies: negative inside.
  double clearance(const Point& x) const {
    double least = std::numeric_limits<double>::infinity();
    for (const Segment& segment : segments) least = std::min(least, squared_distance(segment, x));
    return std::sqrt(least) - radius;
  }

  /// The same vicinity as far as a ball sees it, with only the segments that matter there.
  Vicinity within(const Point& centre, double reach) const {
    Vicinity part{{}, radius};
    for (const Segment& segment : segments)
      if (distance(segment, centre) <= reach + radius) part.segments.push_back(segment);
    return part;
  }
};

}  // namespace lobatto::detail
