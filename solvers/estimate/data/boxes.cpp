#include <lobatto/estimate/data/boxes.hpp>

#include <algorithm>
#include <numeric>

namespace lobatto::detail {
namespace {

/// By the dimension of the patch: the most rounds, and the most boxes with a feature that one round may start from.
constexpr std::array most_rounds{0, 24, 16, 10}, widest_front{0, 64, 24, 24};
constexpr std::size_t most_boxes = 500;
/// A box is not halved once it is this small beside its coordinates, where its points would run together.
constexpr double resolution = 3e-14;

/// The corners of a box in space, corner i being at the upper end of axis k if bit k of i is set.
struct Corners {
  std::array<Point, 2> extent;
  std::array<Point, 3> sides;  ///< For each axis, the most that each coordinate changes along it.
  Point normal;

  /// Of a side, in the coordinates whose bits are set.
  double length(int axis, unsigned coordinates) const {
    double most = 0;
    for (int k = 0; k < 3; ++k) most = std::max(most, (coordinates >> k & 1U) != 0 ? sides[axis][k] : 0);
    return most;
  }
  int longest(unsigned coordinates) const {
    int best = 0;
    for (int axis = 1; axis < 3; ++axis)
      if (length(axis, coordinates) > 1.001 * length(best, coordinates)) best = axis;
    return best;
  }
};

Corners corners_of(const Patch& patch, const PatchBox& box) {
  const int count = 1 << patch.dimension();
  std::array<Point, 9> points;
  for (int i = 0; i < count; ++i) {
    Point t;
    for (int k = 0; k < patch.dimension(); ++k)
      t[k] = std::lerp(box.lower[k], box.upper[k], (i >> k & 1) != 0 ? 1 - 1e-9 : 1e-9);
    points[count] += (points[i] = patch.at(t).first) / count;
  }
  thread_local MappedPoints mapped;
  patch.mesh->map(patch.cell, std::span(points).first(count + 1), mapped);
  const std::vector<Point>& x = mapped.positions;

  Corners result{{x[count], x[count]}};
  Point bulge = x[count];
  for (int i = 0; i < count; ++i) bulge -= x[i] / count;
  for (int k = 0; k < 3; ++k) {
    for (int i = 0; i < count; ++i) {
      result.extent[0][k] = std::min(result.extent[0][k], x[i][k]);
      result.extent[1][k] = std::max(result.extent[1][k], x[i][k]);
      for (int axis = 0; axis < patch.dimension(); ++axis)
        result.sides[axis][k] = std::max(result.sides[axis][k], std::abs(x[i][k] - x[i ^ (1 << axis)][k]));
    }
    if (std::abs(bulge[k]) < 1e-6 * (result.extent[1][k] - result.extent[0][k]) + resolution * std::abs(x[0][k]))
      continue;
    result.extent[bulge[k] > 0 ? 1 : 0][k] += 2 * bulge[k];
  }
  if (patch.is_facet()) {
    const Point normal = dot(patch.reference().normal(patch.entity), inverse(mapped.jacobians[count]));
    result.normal = normal / norm(normal);
  }
  return result;
}

void halve(std::vector<PatchBox>& boxes, int index, int axis, int level) {
  PatchBox half{boxes[index].lower, boxes[index].upper, level};
  const double middle = (half.lower[axis] + half.upper[axis]) / 2;
  boxes[index].axis = axis;
  boxes[index].halves = static_cast<int>(boxes.size());
  boxes.insert(boxes.end(), 2, half);
  boxes[boxes.size() - 2].upper[axis] = boxes.back().lower[axis] = middle;
}

PatchBox whole(const Patch& patch) {
  PatchBox box;
  std::fill_n(box.upper.entries, patch.dimension(), 1.0);
  return box;
}

/// The coordinates with which a feature in the box varies, as bits. Zero if it has none that matters.
unsigned feature_axes(const Patch& patch, const PatchBox& box, const Corners& corners, std::span<const Watch> watched,
                      int points) {
  double share = 1;
  for (int k = 0; k < patch.dimension(); ++k) share *= box.upper[k] - box.lower[k];
  unsigned axes = 0;
  for (const Watch& watch : watched) {
    const Enclosure found = (*watch.formula)(corners.extent[0], corners.extent[1], corners.normal, points);
    if (found.hidden * std::sqrt(share) > watch.negligible) axes |= found.axes;
  }
  return axes;
}

}  // namespace

std::pair<Point, Matrix3> Patch::at(const Point& t) const {
  const Shape shape = reference().entities[entity].shape;
  Point local = t;
  Matrix3 slopes = identity;
  const auto shrink = [&](int i, int toward) {
    slopes[i] = (1 - t[toward]) * slopes[i];
    slopes[i][toward] = -local[i];
    local[i] *= 1 - t[toward];
  };
  if (shape == Shape::triangle || shape == Shape::tetrahedron || shape == Shape::prism) shrink(0, 1);
  for (int i = 0; i < 2 && (shape == Shape::tetrahedron || shape == Shape::pyramid); ++i) shrink(i, 2);
  if (!is_facet()) return {local, slopes};
  Matrix3 tangents{};
  for (int axis = 0; axis < dimension(); ++axis) tangents[axis] = reference().tangent(entity, axis);
  return {reference().embed(entity, local), transpose(tangents) * slopes};
}

std::array<Point, 2> extent(const Patch& patch, const PatchBox& box) { return corners_of(patch, box).extent; }

std::vector<PatchBox> boxes_round_features(const Patch& patch, std::span<const Watch> watched, int points) {
  std::vector boxes{whole(patch)};
  const Corners first = corners_of(patch, boxes[0]);
  std::vector<int> front{0}, next;
  for (int level = 1; level <= most_rounds[patch.dimension()]; ++level, front.swap(next)) {
    const std::vector<PatchBox> before = boxes;
    next.clear();
    while (!front.empty()) {
      const int index = front.back();
      front.pop_back();
      const Corners corners = index == 0 ? first : corners_of(patch, boxes[index]);
      const unsigned axes = feature_axes(patch, boxes[index], corners, watched, points);
      if (axes == 0) continue;
      const int axis = corners.longest(axes);
      const double length = corners.length(axis, axes);
      if (length <= std::ldexp(1.01 * first.length(first.longest(axes), axes), -level)) {
        if (length > 0) next.push_back(index);
        continue;
      }
      // A round is made whole or not at all, so that the rounds form a series.
      double reach = 0;
      for (int k = 0; k < 3; ++k) reach = std::max(reach, (axes >> k & 1U) != 0 ? std::abs(corners.extent[0][k]) : 0);
      if (length < resolution * points * points * reach || boxes.size() > most_boxes) return before;
      halve(boxes, index, axis, level);
      front.insert(front.end(), {boxes[index].halves, boxes[index].halves + 1});
    }
    if (next.empty() || std::ssize(next) > widest_front[patch.dimension()]) break;
  }
  return boxes;
}

std::vector<PatchBox> even_boxes(const Patch& patch) {
  std::vector boxes{whole(patch)};
  for (int axis = 0; axis < patch.dimension(); ++axis)
    for (int index = (1 << axis) - 1; index < (2 << axis) - 1; ++index) halve(boxes, index, axis, 1);
  return boxes;
}

double sum_of_rounds(std::span<const double> terms) {
  const double total = std::reduce(terms.begin(), terms.end());
  // Runs of two even out a pattern of boxes that repeats every other round.
  const int run = terms.size() > 8 ? 2 : 1;
  if (terms.size() < 5) return total;
  const auto from_end = [&](int k) { return std::reduce(terms.end() - (k + 1) * run, terms.end() - k * run); };
  const double factor = from_end(0) / from_end(1), before = from_end(1) / from_end(2);
  if (!(factor > 0 && std::abs(factor - before) < 0.05)) return total;
  const double kept = std::min(factor, 0.995);
  return total + from_end(0) * kept / (1 - kept);
}

}  // namespace lobatto::detail
