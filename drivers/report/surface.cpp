#include "report/surface.hpp"

#include <algorithm>
#include <cmath>

#include <lobatto/parallel/gather.hpp>

#include "report/lattice.hpp"

namespace lobatto::driver {
namespace {

using Sample = Surface::Sample;

/// Twice the area, along the normal.
Point area_of(const Surface& surface, const std::array<Index, 3>& corners) {
  const auto at = [&](int k) { return surface.samples[corners[k]].position; };
  return cross(at(1) - at(0), at(2) - at(0));
}

Extremes extremes_among(MPI_Comm comm, const std::vector<Sample>& samples, Measure measure) {
  const auto ends = [&](const std::vector<Sample>& among) {
    if (among.empty()) return among;
    return std::vector{std::ranges::min(among, {}, measure), std::ranges::max(among, {}, measure)};
  };
  const std::vector<Sample> found = ends(detail::gather_all(comm, ends(samples)));
  return {found.at(0), found.at(1)};
}

/// Appends the corners of the triangles in which the level of zero height cuts a tetrahedron of a lattice.
void cut_tetrahedron(const std::array<int, 4>& corners, const std::vector<Point>& points,
                     const std::vector<double>& heights, std::vector<Point>& triangles) {
  std::array<Point, 4> crossings;
  int count = 0;
  for (const int a : corners)
    for (const int b : corners)
      if (heights[a] > 0 && heights[b] <= 0)
        crossings[count++] = points[a] + heights[a] / (heights[a] - heights[b]) * (points[b] - points[a]);
  for (int first = 0; first + 3 <= count; ++first)
    triangles.insert(triangles.end(), crossings.begin() + first, crossings.begin() + first + 3);
}

class Sampler {
 public:
  Sampler(const Field& field, const VtkOptions::PointData* quantity)
      : field_(field), mesh_(field.mesh()), quantity_(quantity), surface_{field.space()} {}

  Surface run() {
    for_each_cell([&](Index cell, const ReferenceCell& reference) {
      if (reference.dimension == 1) add_strip(cell);
      if (reference.dimension == 2) add_patch(cell, reference.interior());
      if (reference.dimension < 3) return;
      for (int facet = reference.first_facet(); facet < reference.interior(); ++facet)
        if (mesh_.is_boundary_facet(mesh_.cell_entities(cell)[facet])) add_patch(cell, facet);
    });
    if (mesh_.dimension() == 3 && field_.components() == 1) surface_.cut = cut_through_extreme();
    if (surface_.cut) for_each_cell([&](Index cell, const ReferenceCell& reference) { add_section(cell, reference); });
    return std::move(surface_);
  }

 private:
  void for_each_cell(const std::function<void(Index, const ReferenceCell&)>& work) const {
    detail::collectively(mesh_.comm(), [&] {
      for (Index cell = 0; cell < mesh_.owned_cell_count(); ++cell) work(cell, reference_cell(mesh_.cell_shape(cell)));
    });
  }

  /// Appends a sample for each point, and returns the place of the first.
  Index sample(Index cell, std::vector<Point> points, std::vector<Sample>& samples) {
    const Point centre = reference_cell(mesh_.cell_shape(cell)).centre();
    for (Point& x : points) x += 1e-5 * (centre - x);  // Off any apex, where there is no gradient.
    mesh_.map(cell, points, mapped_);
    field_.sample(cell, points, state_);
    values_.resize(points.size());
    if (quantity_ != nullptr) quantity_->evaluate({&mesh_, cell, points, mapped_.positions, {}}, state_, values_);

    const auto first = static_cast<Index>(samples.size());
    const int n = field_.components();
    for (std::size_t q = 0; q < points.size(); ++q) {
      const double value = quantity_ != nullptr ? values_[q] : state_.values[q * n];
      samples.push_back({mapped_.positions[q], {}, std::isfinite(value) ? value : 0});
      if (n > 1) std::copy_n(&state_.values[q * n], std::min(n, 3), samples.back().displacement.entries);
    }
    return first;
  }

  void add_triangle(std::array<Index, 3> corners, Index cell, int entity, const Point& outward = {}) {
    if (dot(area_of(surface_, corners), outward) < 0) std::swap(corners[1], corners[2]);
    surface_.triangles.push_back({corners, cell, entity});
  }

  /// Enough to follow the field and the curves, but no finer than the pixels. A sample of a solid costs far more.
  int steps_for(Index cell, int entity) const {
    const int degree = field_.space().cell_degree(cell);
    if (mesh_.dimension() < 3) return steps_across(mesh_, cell, entity, 120, 8 + 4 * degree);
    return std::max(steps_across(mesh_, cell, entity, 70, 8 + 2 * degree), mesh_.is_affine(cell) ? 1 : 2);
  }

  /// A line is drawn as a strip.
  void add_strip(Index cell) {
    const int inside = reference_cell(Shape::line).interior(), n = steps_for(cell, inside);
    const Index lower = sample(cell, lattice(Shape::line, inside, n), surface_.samples);
    const Index upper = sample(cell, lattice(Shape::line, inside, n), surface_.samples);
    for (int i = 0; i <= n; ++i) {
      surface_.samples[lower + i].position[1] -= 0.05 * mesh_.diameter();
      surface_.samples[upper + i].position[1] += 0.05 * mesh_.diameter();
    }
    for (int i = 0; i < n; ++i) {
      add_triangle({lower + i, lower + i + 1, upper + i}, cell, inside);
      add_triangle({upper + i + 1, upper + i, lower + i + 1}, cell, inside);
    }
  }

  void add_patch(Index cell, int entity) {
    const Shape shape = mesh_.cell_shape(cell);
    const int n = steps_for(cell, entity), row = n + 1;
    const Index first = sample(cell, lattice(shape, entity, n), surface_.samples);
    for (int j = 0; j < n; ++j)
      for (int i = 0; i < n; ++i) {
        const Point outward = normal_of(shape, entity, mapped_.jacobians[j * row + i]);
        const Index corner = first + j * row + i;
        add_triangle({corner, corner + 1, corner + row}, cell, entity, outward);
        add_triangle({corner + row + 1, corner + row, corner + 1}, cell, entity, outward);
      }
  }

  /// The cut is across the body's shortest axis, which gives the largest section.
  std::optional<Surface::Cut> cut_through_extreme() {
    std::vector<Sample> probes, of_cell;
    for_each_cell([&](Index cell, const ReferenceCell& reference) {
      const int inside = reference.interior(), most = 2 * field_.space().cell_degree(cell);
      of_cell.clear();
      sample(cell, lattice(reference.shape, inside, steps_across(mesh_, cell, inside, 24, most)), of_cell);
      const auto [least, greatest] = std::ranges::minmax(of_cell, {}, value_at);
      probes.insert(probes.end(), {least, greatest});
    });
    const Extremes all = extremes_among(mesh_.comm(), probes, value_at), seen = extremes_of(surface_, value_at);
    const double above = all.greatest.value - seen.greatest.value, below = seen.least.value - all.least.value;
    const double unseen = 0.02 * (all.greatest.value - all.least.value) + 1e-9 * std::abs(all.greatest.value);
    if (std::max(above, below) <= unseen) return std::nullopt;

    const auto [low, high] = bounds_of(surface_);
    int axis = 0;
    for (const int other : {1, 2})
      if (high[other] - low[other] < 0.99 * (high[axis] - low[axis])) axis = other;
    const double level = (above > 0.99 * below ? all.greatest : all.least).position[axis];
    return Surface::Cut{axis, level};
  }

  /// Each small cube of the cell's lattice is six tetrahedra, one for each order in which to step along its axes.
  void add_section(Index cell, const ReferenceCell& reference) {
    const int inside = reference.interior(), n = steps_across(mesh_, cell, inside, 40, 12);
    const std::vector<Point> points = lattice(reference.shape, inside, n);
    mesh_.map(cell, points, mapped_);
    std::vector<double> heights;
    for (const Point& x : mapped_.positions) heights.push_back(x[surface_.cut->axis] - surface_.cut->level);
    if (std::ranges::min(heights) > 0 || std::ranges::max(heights) <= 0) return;

    std::vector<Point> corners;
    std::array strides{1, n + 1, (n + 1) * (n + 1)};
    for (int cube = 0; cube < n * n * n; ++cube) {
      const int origin = cube % n * strides[0] + cube / n % n * strides[1] + cube / (n * n) * strides[2];
      do {
        const int second = origin + strides[0], third = second + strides[1];
        cut_tetrahedron({origin, second, third, third + strides[2]}, points, heights, corners);
      } while (std::ranges::next_permutation(strides).found);
    }
    for (Index first = sample(cell, corners, surface_.samples); first < std::ssize(surface_.samples); first += 3)
      add_triangle({first, first + 1, first + 2}, cell, inside, identity[surface_.cut->axis]);
  }

  const Field& field_;
  const Mesh& mesh_;
  const VtkOptions::PointData* quantity_;
  Surface surface_;
  MappedPoints mapped_;
  FieldSamples state_;
  std::vector<double> values_;
};

}  // namespace

Surface sample_surface(const Field& field, const VtkOptions::PointData* quantity) {
  return Sampler(field, quantity).run();
}

Extremes extremes_of(const Surface& surface, Measure measure) {
  return extremes_among(surface.space.mesh().comm(), surface.samples, measure);
}

double share_above(const Surface& surface, double level) {
  double areas[2] = {};
  for (const Surface::Triangle& triangle : surface.triangles)
    areas[surface.samples[triangle.corners[0]].value > level ? 1 : 0] += norm(area_of(surface, triangle.corners));
  detail::all_reduce<double>(surface.space.mesh().comm(), areas, MPI_SUM);
  return areas[1] / (areas[0] + areas[1]);
}

std::array<Point, 2> bounds_of(const Surface& surface, const Matrix3& axes, double stretch) {
  Point low{HUGE_VAL, HUGE_VAL, HUGE_VAL}, high = -low;
  for (const Sample& sample : surface.samples)
    for (const Point& x : {axes * sample.position, axes * (sample.position + stretch * sample.displacement)})
      for (int k = 0; k < 3; ++k) {
        low[k] = std::min(low[k], x[k]);
        high[k] = std::max(high[k], x[k]);
      }
  detail::all_reduce<double>(surface.space.mesh().comm(), low.entries, MPI_MIN);
  detail::all_reduce<double>(surface.space.mesh().comm(), high.entries, MPI_MAX);
  return {low, high};
}

}  // namespace lobatto::driver
