#include <lobatto/mesh/blending.hpp>

#include <algorithm>

#include <lobatto/element/jacobi.hpp>
#include <lobatto/element/memo.hpp>

namespace lobatto::detail {
namespace {

constexpr int most_terms = highest_kernel_degree + 1;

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

/// The place of the product of the functions i and j.
int term(Shape shape, int i, int j) {
  if (shape == Shape::triangle) return term_count(shape, i + j - 1) + i;
  return i < j ? j * j + i : i * i + i + j;
}

/// The basis of kernels at a point: first(i) times the function j of second(i).
class KernelBasis {
 public:
  KernelBasis(Shape shape, int degree, double u, double v) : shape_(shape), degree_(degree), v_(v) {
    const auto x = Dual<2>::variable(u, 0);
    const Dual<2> width = shape == Shape::triangle ? 1 - Dual<2>::variable(v, 1) : 1;
    scaled_jacobi<Dual<2>>(1, 1, 2.0 * x - width, width, 1, degree + 1, first_.data());
  }

  const Dual<2>& first(int i) const { return first_[i]; }

  /// Call it for i = 0, 1, ... in turn.
  std::span<const Dual<1>> second(int i) {
    const bool triangle = shape_ == Shape::triangle;
    const int count = shape_ == Shape::line ? 1 : degree_ + 1 - (triangle ? i : 0);
    if (i == 0 || triangle)
      scaled_jacobi<Dual<1>>(triangle ? 2 * i + 3 : 1, 1, {2 * v_ - 1, {2}}, 1, 1, count, second_.data());
    return std::span(second_).first(count);
  }

  int term(int i, int j) const { return shape_ == Shape::line ? i : detail::term(shape_, i, j); }

 private:
  Shape shape_;
  int degree_;
  double v_;
  std::array<Dual<2>, most_terms> first_;
  std::array<Dual<1>, most_terms> second_;
};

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
    KernelBasis basis(shape, degree, rule.points[q][0], rule.points[q][1]);
    for (int i = 0; i <= degree; ++i) {
      const auto second = basis.second(i);
      for (int j = 0; j < std::ssize(second); ++j) {
        const double value = basis.first(i).value * second[j].value;
        const int k = basis.term(i, j);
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

Image Bulge::operator()(const Jet& bubble, const Vector<Jet, 2>& local) const {
  Point value, along_u, along_v;
  KernelBasis basis(shape, degree, local[0].value, local[1].value);
  for (int i = 0; i <= degree; ++i) {
    const auto second = basis.second(i);
    Point sum, slope;
    for (int j = 0; j < std::ssize(second); ++j) {
      sum += second[j].value * coefficients[basis.term(i, j)];
      slope += second[j].slope[0] * coefficients[basis.term(i, j)];
    }
    const Dual<2>& first = basis.first(i);
    value += first.value * sum;
    along_u += first.slope[0] * sum;
    along_v += first.slope[1] * sum + first.value * slope;
  }
  Image image;
  image.add(bubble, value);
  image.add({0, bubble.value * local[0].slope}, along_u);
  image.add({0, bubble.value * local[1].slope}, along_v);
  return image;
}

Image Bulge::operator()(const Point& local) const {
  return (*this)(own_bubble(shape, local), {Jet::variable(local[0], 0), Jet::variable(local[1], 1)});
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
