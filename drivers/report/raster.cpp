#include "report/raster.hpp"

#include <algorithm>
#include <cmath>

#include <lobatto/parallel/communicator.hpp>

namespace lobatto::driver {
namespace {

constexpr int longest_side = 720;
constexpr int margin = 3;
constexpr double offset = margin - 0.377;  // So that edges seldom pass through the centres of pixels.

/// A pixel in one word with the depth on top, so that the greatest word is the nearest, also across ranks.
struct Packing {
  int shift, bits;

  std::int64_t most() const { return (std::int64_t{1} << bits) - 1; }
  std::int64_t whole(std::int64_t number) const { return (number & most()) << shift; }
  std::int64_t fraction(double x) const { return whole(static_cast<std::int64_t>(std::clamp(x, 0.0, 1.0) * most())); }
  int whole_of(std::int64_t word) const { return static_cast<int>(word >> shift & most()); }
  double fraction_of(std::int64_t word) const { return 1.0 * whole_of(word) / most(); }
};
constexpr Packing value_bits{0, 22}, light_bits{22, 6}, degree_bits{28, 5}, facet_bits{33, 12}, depth_bits{45, 18};

/// A point as it is seen: to the right, upward and toward the eye, and its value.
using Seen = Vector<double, 4>;

/// A cell or boundary facet, sampled on a square lattice. One side of a triangle's lattice is collapsed.
struct Patch {
  std::int64_t label = 0;
  int steps = 1;
  std::vector<Seen> points;
};

class Painter {
 public:
  Painter(const Field& field, const VtkOptions::PointData& quantity, bool from_behind)
      : field_(field), mesh_(field.mesh()), quantity_(quantity) {
    if (mesh_.dimension() < 3) return;
    const Point eye = (from_behind ? -1 : 1) * Point{0.48, 0.64, 0.6};
    const Point across = cross(Point{0, 0, 1}, eye) / 0.8;
    view_ = {across, cross(eye, across), eye};
  }

  Raster paint() {
    detail::collectively(mesh_.comm(), [&] {
      for (Index cell = 0; cell < mesh_.owned_cell_count(); ++cell) sample_cell(cell);
    });
    frame();
    for (const Patch& patch : patches_) draw(patch);
    const bool first = detail::rank(mesh_.comm()) == 0;
    MPI_Reduce(first ? MPI_IN_PLACE : words_.data(), words_.data(), static_cast<int>(words_.size()), MPI_INT64_T,
               MPI_MAX, 0, mesh_.comm());
    Raster raster{width_, height_};
    if (!first) return raster;
    raster.pixels.reserve(words_.size());
    for (const std::int64_t word : words_)
      raster.pixels.push_back({degree_bits.whole_of(word), facet_bits.whole_of(word), light_bits.fraction_of(word),
                               low_[3] + (high_[3] - low_[3]) * value_bits.fraction_of(word)});
    return raster;
  }

 private:
  void sample_cell(Index cell) {
    const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
    if (reference.dimension < 3) return sample(cell, reference.interior());
    for (int facet = reference.first_facet(); facet < reference.interior(); ++facet)
      if (mesh_.is_boundary_facet(mesh_.cell_entities(cell)[facet]) && !faces_away(cell, facet)) sample(cell, facet);
  }

  /// A curved facet may show a part of itself although its centre is turned a little away.
  bool faces_away(Index cell, int facet) {
    const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
    const Point centre = reference.embed(facet, reference_cell(reference.entities[facet].shape).centre());
    mesh_.map(cell, std::span(&centre, 1), mapped_);
    const Point normal = transpose(inverse(mapped_.jacobians[0])) * reference.normal(facet);
    return dot(normal, view_[2]) < (mesh_.is_affine(cell) ? 0 : -0.85) * norm(normal);
  }

  /// Enough to follow the field and the curves, but no finer than the pixels.
  int steps_for(Index cell, int entity) const {
    const std::span<const Index> vertices = mesh_.entity_vertices(mesh_.cell_entities(cell)[entity]);
    double size = 0;
    for (const Index vertex : vertices)
      size = std::max(size, norm(mesh_.position(vertex) - mesh_.position(vertices[0])));
    const bool solid = mesh_.dimension() == 3;  // Where a sample costs far more.
    const double most = 8 + (solid ? 1 : 4) * field_.space().cell_degree(cell);
    return static_cast<int>(std::clamp(size / mesh_.diameter() * longest_side / (solid ? 10 : 6), 1.0, most));
  }

  void sample(Index cell, int entity) {
    const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
    const Shape shape = reference.entities[entity].shape;
    const int n = steps_for(cell, entity);
    points_.clear();
    for (int j = 0; j <= n; ++j)
      for (int i = 0; i <= n; ++i) {
        const double s = 1.0 * i / n, t = shape == Shape::line ? 0 : 1.0 * j / n;
        const Point x = reference.embed(entity, {shape == Shape::triangle ? s * (1 - t) : s, t, 0});
        points_.push_back(x + 1e-4 * (reference.centre() - x));  // Off any apex, where there is no gradient.
      }
    mesh_.map(cell, points_, mapped_);
    field_.sample(cell, points_, samples_);
    values_.resize(points_.size());
    quantity_.evaluate({&mesh_, cell, points_, mapped_.positions, {}}, samples_, values_);

    const std::uint64_t hash =
        (static_cast<std::uint64_t>(mesh_.cell_id(cell)) * max_cell_entities + entity) * 0x9E3779B97F4A7C15;
    Patch& patch = patches_.emplace_back(Patch{
        facet_bits.whole(static_cast<std::int64_t>(hash >> 52)) | degree_bits.whole(field_.space().cell_degree(cell)),
        n});
    for (std::size_t q = 0; q < points_.size(); ++q) {
      Point x = view_ * mapped_.positions[q];
      const int row = static_cast<int>(q) / (n + 1);
      if (shape == Shape::line) x[1] = 0.15 * mesh_.diameter() * row / n;  // A line is drawn as a strip.
      patch.points.push_back({x[0], x[1], x[2], std::isfinite(values_[q]) ? values_[q] : 0});
    }
  }

  /// Finds the ranges of all that is seen, and brings the points to pixels and to fractions of the other ranges.
  void frame() {
    for (const Patch& patch : patches_)
      for (const Seen& point : patch.points)
        for (int k = 0; k < 4; ++k) {
          low_[k] = std::min(low_[k], point[k]);
          high_[k] = std::max(high_[k], point[k]);
        }
    detail::all_reduce<double>(mesh_.comm(), low_.entries, MPI_MIN);
    detail::all_reduce<double>(mesh_.comm(), high_.entries, MPI_MAX);
    const Seen extent = high_ - low_;
    scale_ = (longest_side - 2 * margin) / std::max(extent[0], extent[1]);
    width_ = static_cast<int>(scale_ * extent[0]) + 2 * margin;
    height_ = static_cast<int>(scale_ * extent[1]) + 2 * margin;
    words_.assign(static_cast<std::size_t>(width_) * height_, 0);
    depth_ = scale_ * extent[2];
    for (Patch& patch : patches_)
      for (Seen& point : patch.points) {
        const auto fraction = [&](int k) { return extent[k] > 0 ? (point[k] - low_[k]) / extent[k] : 0; };
        point = {offset + scale_ * (point[0] - low_[0]), offset + scale_ * (high_[1] - point[1]), fraction(2),
                 fraction(3)};
      }
  }

  void draw(const Patch& patch) {
    const int row = patch.steps + 1;
    for (int j = 0; j < patch.steps; ++j)
      for (int i = 0; i < patch.steps; ++i) {
        const Seen* corner = &patch.points[j * row + i];
        draw(corner[0], corner[1], corner[row], patch.label);
        draw(corner[row + 1], corner[row], corner[1], patch.label);
      }
  }

  void draw(const Seen& a, const Seen& b, const Seen& c, std::int64_t label) {
    const Seen u = b - a, v = c - a;
    const Point normal = cross(Point{u[0], u[1], depth_ * u[2]}, Point{v[0], v[1], depth_ * v[2]});
    if (std::abs(normal[2]) < 1e-9) return;
    label |= light_bits.fraction(
        mesh_.dimension() < 3 ? 1 : std::abs(dot(normal, Point{-0.26, -0.37, 0.89})) / norm(normal));
    const auto [x0, x1] = std::minmax({a[0], b[0], c[0]});
    const auto [y0, y1] = std::minmax({a[1], b[1], c[1]});
    for (int y = static_cast<int>(y0); y <= y1 + 1; ++y)
      for (int x = static_cast<int>(x0); x <= x1 + 1; ++x) {
        const double s = ((x - a[0]) * v[1] - (y - a[1]) * v[0]) / normal[2],
                     t = ((y - a[1]) * u[0] - (x - a[0]) * u[1]) / normal[2];
        constexpr double overlap = 0.02;  // Closes the cracks between patches.
        if (std::min({s, t, 1 - s - t}) < -overlap || x >= width_ || y >= height_) continue;
        const Seen point = a + s * u + t * v;
        std::int64_t& word = words_[y * width_ + x];
        word = std::max(word, depth_bits.fraction(point[2]) | label | value_bits.fraction(point[3]));
      }
  }

  const Field& field_;
  const Mesh& mesh_;
  const VtkOptions::PointData& quantity_;
  Matrix3 view_ = identity;
  std::vector<Patch> patches_;
  Seen low_{HUGE_VAL, HUGE_VAL, HUGE_VAL, HUGE_VAL}, high_ = -low_;
  double scale_ = 1, depth_ = 0;
  int width_ = 0, height_ = 0;
  std::vector<std::int64_t> words_;
  std::vector<Point> points_;
  std::vector<double> values_;
  MappedPoints mapped_;
  FieldSamples samples_;
};

}  // namespace

Raster rasterize(const Field& field, const VtkOptions::PointData& quantity, bool from_behind) {
  return Painter(field, quantity, from_behind).paint();
}

}  // namespace lobatto::driver
