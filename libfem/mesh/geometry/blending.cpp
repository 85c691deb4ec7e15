#include <lobatto/mesh/geometry/blending.hpp>

#include <algorithm>

#include <lobatto/element/jacobi.hpp>
#include <lobatto/element/memo.hpp>

namespace lobatto::detail {
namespace {

Jet affine(const Jet& at_origin, const Point& x) {
  return {at_origin.value + dot(at_origin.slope, x), at_origin.slope};
}

/// The number of edges between two vertices, where anything beyond two counts as three.
int steps_between(const ReferenceCell& cell, int a, int b) {
  const auto adjacent = [&](int v, int w) {
    return v != w && entity_with_vertices(cell.shape, 1U << v | 1U << w) >= 0;
  };
  if (a == b || adjacent(a, b)) return a == b ? 0 : 1;
  for (int v = 0; v < cell.vertex_count(); ++v)
    if (adjacent(a, v) && adjacent(v, b)) return 2;
  return 3;
}

Shape shape_with(std::size_t vertices) {
  return vertices == 2 ? Shape::line : vertices == 3 ? Shape::triangle : Shape::quadrilateral;
}

/// The number of basis functions of kernels up to a degree.
int term_count(Shape shape, int degree) {
  const int n = degree + 1;
  return shape == Shape::line ? n : shape == Shape::triangle ? n * (n + 1) / 2 : n * n;
}

/// The kernel's basis consists of products of a function i of the first family and a function j of the second. This
/// is how many go with function i.
int second_count(Shape shape, int degree, int i) {
  return shape == Shape::line ? 1 : degree + 1 - (shape == Shape::triangle ? i : 0);
}

int second_alpha(Shape shape, int i) { return shape == Shape::triangle ? 2 * i + 3 : 1; }

/// The place of that product among the coefficients.
int term(Shape shape, int i, int j) {
  if (shape == Shape::line) return i;
  if (shape == Shape::triangle) return term_count(shape, i + j - 1) + i;
  return i < j ? j * j + i : i * i + i + j;
}

/// Recurrences run for this many points side by side, since each step has to wait for the one before.
constexpr int lanes = 16;
using Lanes = std::array<double, lanes>;

/// Adds up the second family's functions at 2 v - 1 that go with function i, and their derivatives by v.
void sum_second(const Bulge& bulge, int i, const Lanes& v, std::array<Lanes, 3>& sums, std::array<Lanes, 3>& slopes) {
  const JacobiStep* steps = jacobi_steps(second_alpha(bulge.shape, i), 1);
  Lanes p, dp{}, p_before{}, dp_before{};
  p.fill(1);
  sums = slopes = {};
  for (int j = 0; j < second_count(bulge.shape, bulge.degree, i); ++j) {
    const Point c = bulge.coefficients[term(bulge.shape, i, j)];
    const JacobiStep step = steps[j + 1];
#pragma omp simd
    for (int q = 0; q < lanes; ++q) {
      const double now = p[q], slope = dp[q], factor = step.a * (2 * v[q] - 1) + step.b;
      sums[0][q] += now * c[0], sums[1][q] += now * c[1], sums[2][q] += now * c[2];
      slopes[0][q] += slope * c[0], slopes[1][q] += slope * c[1], slopes[2][q] += slope * c[2];
      p[q] = factor * now - step.c * p_before[q];
      dp[q] = factor * slope + 2 * step.a * now - step.c * dp_before[q];
      p_before[q] = now;
      dp_before[q] = slope;
    }
  }
}

/// The kernel and its derivatives by u and v, by component.
struct KernelValues {
  std::array<Lanes, 3> value{}, along_u{}, along_v{};
};

/// The first family is w^i P_i((2 u - w) / w), where the width w is 1 - v on a triangle, and 1 otherwise.
KernelValues kernel_values(const Bulge& bulge, const Lanes& u, const Lanes& v) {
  const double taper = bulge.shape == Shape::triangle ? 1 : 0;
  const JacobiStep* steps = jacobi_steps(1, 1);
  KernelValues result;
  std::array<Lanes, 3> first{}, before{}, sums, slopes;  // `first` holds a value and its two derivatives.
  first[0].fill(1);
  for (int i = 0; i <= bulge.degree; ++i) {
    sum_second(bulge, i, v, sums, slopes);
    for (int axis = 0; axis < 3; ++axis) {
#pragma omp simd
      for (int q = 0; q < lanes; ++q) {
        result.value[axis][q] += first[0][q] * sums[axis][q];
        result.along_u[axis][q] += first[1][q] * sums[axis][q];
        result.along_v[axis][q] += first[2][q] * sums[axis][q] + first[0][q] * slopes[axis][q];
      }
    }
    const double a = steps[i + 1].a, c = steps[i + 1].c;
#pragma omp simd
    for (int q = 0; q < lanes; ++q) {
      const double w = 1 - taper * v[q], x = a * (2 * u[q] - w), cww = c * w * w;
      before[2][q] = x * first[2][q] - cww * before[2][q] + taper * (a * first[0][q] + 2 * c * w * before[0][q]);
      before[1][q] = x * first[1][q] - cww * before[1][q] + 2 * a * first[0][q];
      before[0][q] = x * first[0][q] - cww * before[0][q];
    }
    std::swap(first, before);
  }
  return result;
}

/// Adds bubble(x) kernel(local(x)) to a map.
template <class Bubble, class Local>
void add_bulge(const Bulge& bulge, Bubble bubble, Local local, std::span<const Point> points, MappedPoints& map) {
  for (std::size_t start = 0; start < points.size(); start += lanes) {
    const auto count = std::min<std::size_t>(lanes, points.size() - start);
    Lanes u{}, v{};
    for (std::size_t q = 0; q < count; ++q) {
      const Vector<Jet, 2> at = local(points[start + q]);
      u[q] = at[0].value;
      v[q] = at[1].value;
    }
    const KernelValues kernel = kernel_values(bulge, u, v);
    const Vector<Jet, 2> axes = local(Point{});
    for (std::size_t q = 0; q < count; ++q) {
      const Jet blend = bubble(points[start + q]);
      for (int i = 0; i < 3; ++i) {
        const Point slope = kernel.along_u[i][q] * axes[0].slope + kernel.along_v[i][q] * axes[1].slope;
        map.positions[start + q][i] += blend.value * kernel.value[i][q];
        map.jacobians[start + q][i] += blend.value * slope + kernel.value[i][q] * blend.slope;
      }
    }
  }
}

Jet own_bubble(Shape shape, const Point& local) {
  const Vector<Jet, 3> x = coordinates(local);
  if (shape == Shape::triangle) return x[0] * x[1] * (1 - x[0] - x[1]);
  return shape == Shape::line ? x[0] * (1 - x[0]) : x[0] * (1 - x[0]) * x[1] * (1 - x[1]);
}

/// Row i of `weights` takes values at the points to coefficient i, and `sizes` holds the mean size of its term.
struct Projection {
  std::vector<Point> points;
  std::vector<std::vector<double>> weights;
  std::vector<double> sizes;
};

Projection make_projection(Shape shape, int degree) {
  const Quadrature& rule = quadrature(shape, 2 * degree + 5);
  const int terms = term_count(shape, degree);
  Projection projection{rule.points, {}, std::vector<double>(terms)};
  projection.weights.assign(terms, std::vector<double>(rule.size()));
  std::vector<double> norms(terms);
  for (int q = 0; q < rule.size(); ++q) {
    const double bubble = own_bubble(shape, rule.points[q]).value;
    const double u = rule.points[q][0], v = rule.points[q][1], width = shape == Shape::triangle ? 1 - v : 1;
    std::array<double, highest_kernel_degree + 1> first{}, second{};
    scaled_jacobi(1, 1, 2 * u - width, width, 1.0, degree + 1, first.data());
    for (int i = 0; i <= degree; ++i) {
      const int count = second_count(shape, degree, i);
      scaled_jacobi(second_alpha(shape, i), 1, 2 * v - 1, 1.0, first[i], count, second.data());
      for (int j = 0; j < count; ++j) {
        const double value = second[j];
        const int k = term(shape, i, j);
        projection.weights[k][q] = rule.weights[q] * value;
        norms[k] += rule.weights[q] * bubble * value * value;
        projection.sizes[k] += rule.weights[q] * std::abs(bubble * value) / reference_cell(shape).measure;
      }
    }
  }
  for (int k = 0; k < terms; ++k)
    for (double& weight : projection.weights[k]) weight /= norms[k];
  return projection;
}

const Projection& projection(Shape shape, int degree) {
  static Memo<std::pair<Shape, int>, Projection> known;
  return known.get({shape, degree}, [&] { return make_projection(shape, degree); });
}

}  // namespace

Blend::Blend(Shape shape, std::span<const int> corners) : shape_(shape) {
  const ReferenceCell& cell = reference_cell(shape);
  for (int facet = cell.first_facet(); facet < cell.interior(); ++facet) {
    const std::vector<int>& on_facet = cell.entities[facet].vertices;
    if (std::ranges::all_of(corners, [&](int v) { return std::ranges::count(on_facet, v) > 0; })) continue;
    Point inward = -cell.normal(facet);  // Scaled to whole numbers, which gives the farthest vertex the distance 1.
    for (double& entry : inward.entries) entry = std::abs(entry) < 0.1 ? 0 : std::copysign(1, entry);
    distances_.emplace_back(-dot(inward, cell.vertices[on_facet[0]]), inward);
  }

  const ReferenceCell& entity = reference_cell(shape_with(corners.size()));
  Corners images{};
  for (int v = 0; v < cell.vertex_count(); ++v) {
    int nearest = 3, count = 0;
    for (const int corner : corners) nearest = std::min(nearest, steps_between(cell, v, corner));
    for (std::size_t i = 0; i < corners.size(); ++i) {
      if (steps_between(cell, v, corners[i]) > nearest) continue;
      images[v] += entity.vertices[i];
      ++count;
    }
    images[v] = images[v] / static_cast<double>(count);
  }
  const Matrix3 slopes = edge_matrix(shape, images);
  local_ = {Jet(images[0][0], slopes[0]), Jet(images[0][1], slopes[1])};
}

Jet Blend::bubble(const Point& point) const {
  const Point x = off_apex(shape_, point);
  Jet product = shape_ == Shape::pyramid ? 1 / (1 - Jet::variable(x[2], 2)) : 1;
  for (const Jet& distance : distances_) product *= affine(distance, x);
  return product;
}

Vector<Jet, 2> Blend::local(const Point& x) const { return {affine(local_[0], x), affine(local_[1], x)}; }

void Bulge::add_to(const Blend& blend, std::span<const Point> points, MappedPoints& map) const {
  const auto bubble = [&](const Point& x) { return blend.bubble(x); };
  const auto local = [&](const Point& x) { return blend.local(x); };
  add_bulge(*this, bubble, local, points, map);
}

void Bulge::add_to(std::span<const Point> points, MappedPoints& map) const {
  const auto bubble = [&](const Point& x) { return own_bubble(shape, x); };
  const auto local = [](const Point& x) { return Vector<Jet, 2>{Jet::variable(x[0], 0), Jet::variable(x[1], 1)}; };
  add_bulge(*this, bubble, local, points, map);
}

const std::vector<Point>& bulge_points(Shape shape, int degree) { return projection(shape, degree).points; }

Bulge fit_bulge(Shape shape, int degree, std::span<const Point> values, double tolerance) {
  const Projection& rule = projection(shape, degree);
  Bulge bulge{shape, degree, std::vector<Point>(rule.weights.size())};
  for (std::size_t k = 0; k < rule.weights.size(); ++k)
    for (std::size_t q = 0; q < values.size(); ++q) bulge.coefficients[k] += rule.weights[k][q] * values[q];

  const auto size_of_degree = [&](int d) {
    double most = 0;
    for (int k = term_count(shape, d - 1); k < term_count(shape, d); ++k)
      most = std::max(most, rule.sizes[k] * norm(bulge.coefficients[k]));
    return most;
  };
  bulge.error = std::max(size_of_degree(degree), size_of_degree(degree - 1));  // Symmetry can hide every other degree.
  while (bulge.degree >= 0 && size_of_degree(bulge.degree) <= tolerance) --bulge.degree;
  bulge.coefficients.resize(term_count(shape, bulge.degree));
  return bulge;
}

}  // namespace lobatto::detail
