#pragma once

#include <span>
#include <vector>

#include <lobatto/core/formula.hpp>

namespace lobatto::detail {

/// The zero set of a formula, or a plane.
class LevelSet {
 public:
  LevelSet(const Formula& level, int dimension);
  LevelSet(const Point& origin, const Point& normal) : origin_(origin), normal_(normal) {}

  void evaluate(std::span<const Point> x, std::vector<double>& values, std::vector<Point>& gradients) const;
  Point normal(const Point& x) const;

 private:
  std::vector<Formula> parts_;  ///< The formula and its derivatives; none for a plane.
  Point origin_;
  Point normal_;
};

/// Those of the sets that cross the ones before them at x at a clear angle.
std::vector<LevelSet> transversal(const std::vector<LevelSet>& sets, const Point& x);

/// Moves points onto the intersection of transversal sets by Newton's method, always by the shortest step. False if
/// they do not all come to rest within `tolerance`.
[[nodiscard]] bool project(std::span<const LevelSet> sets, std::span<Point> points, double tolerance);

}  // namespace lobatto::detail
