#include "report/raster.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include <lobatto/parallel/communicator.hpp>

namespace lobatto::driver {
namespace {

constexpr int picture_width = 680;
constexpr double stroke_radius = 4, dot_radius = 8;

/// A pixel in one word with the height on top, so that the greatest word is the nearest, also across ranks.
struct Packing {
  int shift, bits;

  std::int64_t most() const { return (std::int64_t{1} << bits) - 1; }
  std::int64_t whole(std::int64_t number) const { return (number & most()) << shift; }
  std::int64_t fraction(double x) const { return whole(static_cast<std::int64_t>(std::clamp(x, 0.0, 1.0) * most())); }
  int whole_of(std::int64_t word) const { return static_cast<int>(word >> shift & most()); }
  float fraction_of(std::int64_t word) const { return static_cast<float>(1.0 * whole_of(word) / most()); }
};
constexpr Packing value_bits{0, 14}, light_bits{14, 6}, label_bits{20, 10}, facet_bits{30, 12}, height_bits{42, 21};

/// A point as the camera gives it, then its value, and how far it lies beyond the cut.
using Seen = Vector<double, 5>;

class Painter {
 public:
  Painter(const Surface& surface, const Camera& camera, const Scene& scene)
      : surface_(surface),
        mesh_(surface.space.mesh()),
        camera_(camera),
        scene_(scene),
        tallest_(camera.scale * (camera.high[2] - camera.low[2]) + 2 * dot_radius),
        words_(static_cast<std::size_t>(camera.width) * camera.height) {}

  Raster paint() {
    for (const Surface::Triangle& triangle : surface_.triangles) draw(triangle);
    for (const Scene::Stroke& stroke : scene_.strokes) draw(stroke);
    const bool first = detail::rank(mesh_.comm()) == 0;
    MPI_Reduce(first ? MPI_IN_PLACE : words_.data(), words_.data(), static_cast<int>(words_.size()), MPI_INT64_T,
               MPI_MAX, 0, mesh_.comm());
    Raster raster{camera_};
    if (!first) return raster;
    raster.pixels.resize(words_.size());
    for (std::size_t i = 0; i < words_.size(); ++i)
      if (const std::int64_t word = words_[i]; word != 0)
        raster.pixels[i] = {label_bits.whole_of(word), facet_bits.whole_of(word), light_bits.fraction_of(word),
                            value_bits.fraction_of(word), static_cast<float>(tallest_ * height_bits.fraction_of(word))};
    return raster;
  }

 private:
  Seen see(Index index, bool clipped) const {
    const Surface::Sample& sample = surface_.samples[index];
    const Point x = camera_(sample.position + scene_.stretch * sample.displacement);
    const double value =
        scene_.high > scene_.low ? (scene_.measure(sample) - scene_.low) / (scene_.high - scene_.low) : 0;
    return {x[0], x[1], x[2], value, clipped ? sample.position[surface_.cut->axis] - surface_.cut->level : 0};
  }

  void put(int x, int y, double height, std::int64_t rest) {
    if (x < 0 || y < 0 || x >= camera_.width || y >= camera_.height) return;
    std::int64_t& word = words_[y * camera_.width + x];
    word = std::max(word, height_bits.fraction(height / tallest_) | rest);
  }

  void draw(const Surface::Triangle& triangle) {
    const bool solid = camera_.dimension == 3;
    const bool of_section = solid && triangle.entity == reference_cell(mesh_.cell_shape(triangle.cell)).interior();
    if (of_section && !scene_.cut_open) return;
    const auto corner = [&](int k) { return see(triangle.corners[k], scene_.cut_open && !of_section); };
    const Seen a = corner(0), b = corner(1), c = corner(2), u = b - a, v = c - a;
    // Rows count downward, so the normal of a triangle that faces the eye has a negative height.
    const Point normal = cross(Point{u[0], u[1], u[2]}, Point{v[0], v[1], v[2]});
    if (!(std::abs(normal[2]) > 1e-9) || (solid && normal[2] > 0)) return;

    const std::uint64_t hash =
        (static_cast<std::uint64_t>(mesh_.cell_id(triangle.cell)) * max_cell_entities + triangle.entity) *
        0x9E3779B97F4A7C15;
    const std::int64_t word =
        facet_bits.whole(static_cast<std::int64_t>(hash >> 52)) |
        label_bits.whole(scene_.label ? scene_.label(triangle) : surface_.space.cell_degree(triangle.cell)) |
        light_bits.fraction(solid ? std::abs(dot(normal, Point{-0.26, -0.37, 0.89})) / norm(normal) : 1);
    const auto [x0, x1] = std::minmax({a[0], b[0], c[0]});
    const auto [y0, y1] = std::minmax({a[1], b[1], c[1]});
    for (int y = static_cast<int>(y0); y <= y1 + 1; ++y)
      for (int x = static_cast<int>(x0); x <= x1 + 1; ++x) {
        const double s = ((x - a[0]) * v[1] - (y - a[1]) * v[0]) / normal[2],
                     t = ((y - a[1]) * u[0] - (x - a[0]) * u[1]) / normal[2];
        constexpr double overlap = 0.02;  // Closes the cracks between patches.
        if (std::min({s, t, 1 - s - t}) < -overlap) continue;
        const Seen point = a + s * u + t * v;
        if (point[4] <= 0) put(x, y, point[2], word | value_bits.fraction(point[3]));
      }
  }

  void draw(const Scene::Stroke& stroke) {
    const Point from = camera_(stroke.from), along = camera_(stroke.to) - from;
    const double radius = stroke.from == stroke.to ? dot_radius : stroke_radius;
    const int reach = static_cast<int>(radius) + 1, steps = static_cast<int>(norm(along)) + 1;
    for (int k = 0; k <= steps; ++k) {
      const Point centre = from + 1.0 * k / steps * along;
      for (int y = static_cast<int>(centre[1]) - reach; y <= centre[1] + reach; ++y)
        for (int x = static_cast<int>(centre[0]) - reach; x <= centre[0] + reach; ++x)
          if (std::hypot(x - centre[0], y - centre[1]) <= radius)
            put(x, y, centre[2] + 2 * radius, label_bits.whole(stroke.label) | light_bits.fraction(1));
    }
  }

  const Surface& surface_;
  const Mesh& mesh_;
  const Camera& camera_;
  const Scene& scene_;
  double tallest_;
  std::vector<std::int64_t> words_;
};

}  // namespace

Camera Camera::on(const Surface& surface, bool from_behind, double stretch) {
  Camera camera{surface.space.mesh().dimension()};
  const bool solid = camera.dimension == 3;
  if (solid) {
    const Point eye = (from_behind ? -1 : 1) * Point{0.48, 0.64, 0.6};
    const Point across = cross(Point{0, 0, 1}, eye) / 0.8;
    camera.axes = {across, cross(eye, across), eye};
  }
  const auto [low, high] = bounds_of(surface, camera.axes, stretch);
  // The margins hold axes and arrows.
  const double left = solid ? 30 : 110, right = solid ? 30 : 46, top = 48, bottom = solid ? 60 : 80;
  const double room = picture_width - left - right;
  const Point extent = high - low;
  camera.low = low;
  camera.high = high;
  camera.scale = room / std::max(extent[0], 1.15 * extent[1]);
  // The fraction keeps edges from passing through the centres of pixels.
  camera.corner = {left + (room - camera.scale * extent[0]) / 2 - 0.377, top - 0.377, 0};
  camera.width = picture_width;
  camera.height = static_cast<int>(top + camera.scale * extent[1] + bottom);
  return camera;
}

Point Camera::operator()(const Point& x) const {
  const Point seen = axes * x;
  return corner + scale * Point{seen[0] - low[0], high[1] - seen[1], seen[2] - low[2]};
}

bool Raster::shows(const Point& x) const {
  if (pixels.empty()) return false;
  const Point seen = camera(x);
  for (const int down : {-1, 0, 1, 2})
    for (const int across : {-1, 0, 1, 2}) {
      const int column = std::clamp(static_cast<int>(seen[0]) + across, 0, camera.width - 1);
      const int row = std::clamp(static_cast<int>(seen[1]) + down, 0, camera.height - 1);
      const Pixel& pixel = pixels[row * camera.width + column];
      const bool is_stroke = pixel.facet == 0;
      if (pixel.height <= seen[2] + (is_stroke ? 3 * dot_radius : 2)) return true;
    }
  return false;
}

Raster rasterize(const Surface& surface, const Camera& camera, const Scene& scene) {
  return Painter(surface, camera, scene).paint();
}

}  // namespace lobatto::driver
