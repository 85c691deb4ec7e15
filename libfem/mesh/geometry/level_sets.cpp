#include <lobatto/mesh/geometry/level_sets.hpp>

#include <algorithm>

namespace lobatto::detail {

LevelSet::LevelSet(const Formula& level, int dimension)
    : parts_{level, level.derivative(0), level.derivative(1), dimension == 3 ? level.derivative(2) : Formula()} {}

void LevelSet::evaluate(std::span<const Point> x, std::vector<double>& values, std::vector<Point>& gradients) const {
  values.resize(x.size());
  gradients.assign(x.size(), normal_);
  if (parts_.empty()) {
    std::ranges::transform(x, values.begin(), [&](const Point& y) { return dot(normal_, y - origin_); });
    return;
  }
  for (int axis = 0; axis < 3; ++axis) {
    parts_[axis + 1].evaluate(x, {}, values);
    for (std::size_t q = 0; q < x.size(); ++q) gradients[q][axis] = values[q];
  }
  parts_[0].evaluate(x, {}, values);
}

Point LevelSet::normal(const Point& x) const {
  std::vector<double> values;
  std::vector<Point> gradients;
  evaluate({&x, 1}, values, gradients);
  return gradients[0] / norm(gradients[0]);
}

std::vector<LevelSet> transversal(const std::vector<LevelSet>& sets, const Point& x) {
  constexpr double least_sine = 0.05;
  std::vector<LevelSet> kept;
  std::vector<Point> normals;
  for (const LevelSet& set : sets) {
    Point normal = set.normal(x);
    for (const Point& other : normals) normal -= dot(normal, other) * other;
    if (!kept.empty() && !(norm(normal) > least_sine)) continue;
    kept.push_back(set);
    normals.push_back(normal / norm(normal));
  }
  return kept;
}

bool project(std::span<const LevelSet> sets, std::span<Point> points, double tolerance) {
  std::vector<std::vector<double>> values(sets.size());
  std::vector<std::vector<Point>> gradients(sets.size());
  for (int step = 0; step < 50; ++step) {
    for (std::size_t s = 0; s < sets.size(); ++s) sets[s].evaluate(points, values[s], gradients[s]);
    bool at_rest = true;
    for (std::size_t q = 0; q < points.size(); ++q) {
      Matrix3 rows, unused = identity;
      Point levels;
      for (int s = 0; s < std::ssize(sets); ++s) {
        rows[s] = gradients[s][q];
        levels[s] = values[s][q];
        unused[s] = {};
      }
      if (levels == Point{}) continue;
      const Point change = transpose(rows) * (inverse(rows * transpose(rows) + unused) * levels);
      points[q] -= change;
      at_rest = at_rest && norm(change) <= tolerance;
    }
    if (at_rest) return true;
  }
  return false;
}

}  // namespace lobatto::detail
