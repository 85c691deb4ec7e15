#include <lobatto/estimate/data/boxes.hpp>

#include <algorithm>
#include <numeric>
#include <utility>

namespace lobatto::detail {
namespace {

/// Where boxes run short, features below this share of the highest are passed over.
constexpr double foothill = 1e-7;
/// The most boxes with a feature that one round may start from, unless it has shown itself to be a point.
constexpr std::size_t widest_front = 24;
/// Of a sample of those: its size, and for how many more rounds it is followed.
constexpr std::size_t diving_front = 16;
constexpr int diving_rounds = 14;
/// Samples show a feature once they span this share of the height that intervals give it.
constexpr double shown = 0.02;
struct Budget {
  int rounds;
  std::size_t boxes;
};
/// A peak must be followed until it shows. Toward a singularity, a few rounds tell how the series goes on.
constexpr Budget for_peaks{36, 1500}, for_singularities{22, 90};
/// A box is not halved once it is this small beside its coordinates, where its points would run together.
constexpr double resolution = 3e-14;

/// The corners of a box in space, corner i being at the upper end of axis k if bit k of i is set.
struct Corners {
  std::array<Point, 2> extent;
  std::array<Point, 3> sides;  ///< For each axis, the most that each coordinate changes along it.
  Point normal;
  std::array<Point, 2> diagonal;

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
  result.diagonal = {x[0], x[count - 1]};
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

void halve(std::vector<PatchBox>& boxes, int index, int axis, int level, double count = 1) {
  PatchBox half{.lower = boxes[index].lower, .upper = boxes[index].upper, .level = level, .count = count};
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

class Search {
 public:
  Search(const Patch& patch, std::span<const Watch> watched, int points, int box_points)
      : patch_(patch),
        watched_(watched),
        points_(points),
        box_points_(box_points),
        boxes_{whole(patch)},
        first_(corners_of(patch, boxes_[0])) {}

  std::vector<PatchBox> run() {
    bool is_pointlike = false;
    for (int level = 1;; ++level) {
      // A round is made whole or not at all, so that the rounds form a series.
      std::vector<PatchBox> before = boxes_;
      const double height_before = height_, width_before = static_cast<double>(front_.size());
      if (!round(level)) return before;
      // The hair by which a box keeps off a singularity shrinks with it, so there the height grows.
      const bool grows = !(height_ < 1.01 * height_before);
      if (front_.size() > widest_front && !grows)
        std::erase_if(front_, [&](int index) {
          return features_in(index, corners_of(patch_, boxes_[index])).hidden < foothill * height_;
        });
      is_pointlike = is_pointlike || (level > 2 && static_cast<double>(front_.size()) < 1.4 * width_before);
      const Budget budget = level >= 6 && grows ? for_singularities : for_peaks;
      if (front_.empty() || level >= budget.rounds || boxes_.size() > budget.boxes) return boxes_;
      if (front_.size() > widest_front * (is_pointlike ? 4 : 1)) return grows ? boxes_ : dive(level);
    }
  }

 private:
  /// Follows a sample of the front until the points show its feature. If they never do, as where intervals overstate a
  /// smooth formula, the boxes stay as they are.
  std::vector<PatchBox> dive(int level) {
    const double at_first = sampled_height();
    std::vector<PatchBox> before = boxes_;
    double most = at_first;
    for (const int last = level + diving_rounds; most < shown * height_ && level < last;) {
      const std::vector<int> all = std::exchange(front_, {});
      const std::size_t kept = std::min(all.size(), diving_front);
      for (std::size_t i = 0; i < kept; ++i) front_.push_back(all[(2 * i + 1) * all.size() / (2 * kept)]);
      count_ *= static_cast<double>(all.size()) / static_cast<double>(kept);
      if (!round(++level)) return before;
      most = std::max(most, sampled_height());
    }
    return most > 10 * at_first ? boxes_ : before;
  }

  /// The most that a watched formula strays from a line across a box of the front.
  double sampled_height() const {
    double most = 0;
    for (const int index : front_) {
      const Corners corners = corners_of(patch_, boxes_[index]);
      const auto& [start, end] = corners.diagonal;
      for (const Watch& watch : watched_) {
        const auto at = [&](double t) {
          const Point x = start + t * (end - start);
          return (*watch.formula)(x, x, corners.normal, 1).lower;
        };
        most = std::max(most, std::abs(at(0.1) - at(0.37) - at(0.63) + at(0.9)));
      }
    }
    return most;
  }

  /// Halves the boxes with features until they are that many halvings below the patch. False if that cannot be done.
  bool round(int level) {
    height_ = 0;
    for (std::vector<int> open = std::exchange(front_, {}); !open.empty();) {
      const int index = open.back();
      open.pop_back();
      const Corners corners = index == 0 ? first_ : corners_of(patch_, boxes_[index]);
      const auto [lower, upper, hidden, axes] = features_in(index, corners);
      if (axes == 0) continue;
      const int axis = corners.longest(axes);
      const double length = corners.length(axis, axes);
      if (length <= std::ldexp(1.01 * first_.length(first_.longest(axes), axes), -level)) {
        if (length > 0) front_.push_back(index);
        height_ = std::max(height_, hidden);
        continue;
      }
      double reach = 0;
      for (int k = 0; k < 3; ++k) reach = std::max(reach, (axes >> k & 1U) != 0 ? std::abs(corners.extent[0][k]) : 0);
      if (length < resolution * points_ * points_ * reach || boxes_.size() > 2 * for_peaks.boxes) return false;
      halve(boxes_, index, axis, level, count_);
      open.insert(open.end(), {boxes_[index].halves, boxes_[index].halves + 1});
    }
    return true;
  }

  /// The features in a box that matter, as one. It has no axes if there are none.
  Enclosure features_in(int index, const Corners& corners) const {
    double share = 1;
    for (int k = 0; k < patch_.dimension(); ++k) share *= boxes_[index].upper[k] - boxes_[index].lower[k];
    Enclosure all;
    for (const Watch& watch : watched_) {
      const Enclosure found =
          (*watch.formula)(corners.extent[0], corners.extent[1], corners.normal, index == 0 ? points_ : box_points_);
      if (!(found.hidden * std::sqrt(share) > watch.negligible)) continue;
      all.axes |= found.axes;
      all.hidden = std::max(all.hidden, found.hidden);
    }
    return all;
  }

  const Patch& patch_;
  std::span<const Watch> watched_;
  int points_, box_points_;
  std::vector<PatchBox> boxes_;
  Corners first_;
  std::vector<int> front_{0};  ///< The boxes that still have a feature.
  double height_ = 0;          ///< The greatest of those.
  double count_ = 1;           ///< As in PatchBox, for the boxes to come.
};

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

std::vector<PatchBox> boxes_round_features(const Patch& patch, std::span<const Watch> watched, int points,
                                           int box_points) {
  return Search(patch, watched, points, box_points).run();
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
