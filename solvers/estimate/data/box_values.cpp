#include <lobatto/estimate/data/box_values.hpp>

#include <algorithm>

#include <lobatto/assembly/weak_form.hpp>
#include <lobatto/core/blas.hpp>

namespace lobatto::detail {
namespace {

constexpr PatchBox unit_box{{0, 0, 0}, {1, 1, 1}};

const Quadrature& gauss(int points) { return quadrature(Shape::line, 2 * points - 1); }

/// Entry (j, i) is the Lagrange polynomial of point j of `given`, at point i of `wanted` moved to (start, end).
Dense lagrange(const Quadrature& given, const Quadrature& wanted, double start, double end) {
  Dense matrix(given.size(), wanted.size());
  for (int i = 0; i < wanted.size(); ++i) {
    const double x = std::lerp(start, end, wanted.points[i][0]);
    for (int j = 0; j < given.size(); ++j) {
      double above = 1, below = 1;
      for (int k = 0; k < given.size(); ++k) {
        above *= k == j ? 1 : x - given.points[k][0];
        below *= k == j ? 1 : given.points[j][0] - given.points[k][0];
      }
      matrix(j, i) = above / below;
    }
  }
  return matrix;
}

Point gradient_in(const Dense& jets, int row, int point) {
  return {jets(row + 1, point), jets(row + 2, point), jets(row + 3, point)};
}

}  // namespace

bool is_polynomial_on(const Space& space, Index cell) {
  const Element element = space.element(cell);
  return element.singular == Singular::none && element.side_nodes.empty();
}

BoxValues::BoxValues(const Patch& patch, const Field& field, int points)
    : patch_(patch), line_(&gauss(points)), field_line_(&gauss(field.space().cell_degree(patch.cell) + 2)) {
  map(unit_box, *field_line_);
  FieldSamples samples;
  field.sample(patch.cell, reference_, samples);
  const int m = field.components();
  field_.resize(jet * m, point_count());
  for (int q = 0; q < point_count(); ++q) {
    for (int c = 0; c < m; ++c) {
      field_(jet * c, q) = samples.values[q * m + c];
      std::ranges::copy(dot(samples.gradients[q * m + c], mapped_.jacobians[q]).entries, &field_(jet * c + 1, q));
    }
  }
}

void BoxValues::map(const PatchBox& box, const Quadrature& line) {
  const int dimension = patch_.dimension(), n = line.size();
  const int count = dimension == 1 ? n : dimension == 2 ? n * n : n * n * n;
  reference_.resize(count);
  slopes_.resize(count);
  weights_.assign(count, 1);
  for (int q = 0; q < count; ++q) {
    Point t;
    for (int axis = 0, rest = q; axis < dimension; ++axis, rest /= n) {
      t[axis] = box.lower[axis] + (box.upper[axis] - box.lower[axis]) * line.points[rest % n][0];
      weights_[q] *= line.weights[rest % n];
    }
    std::tie(reference_[q], slopes_[q]) = patch_.at(t);
  }
  patch_.mesh->map(patch_.cell, reference_, mapped_);
}

void BoxValues::place(const PatchBox& box) {
  map(box, *line_);
  jets_ = interpolate(field_, *field_line_, unit_box, box);
  const int dimension = patch_.dimension();
  inverses_.resize(point_count());
  gradients_.resize(point_count());
  normals_.resize(patch_.is_facet() ? point_count() : 0);
  for (int q = 0; q < point_count(); ++q) {
    inverses_[q] = inverse(mapped_.jacobians[q]);
    for (int row = 0; row < jets_.rows(); row += jet)
      std::ranges::copy(dot(gradient_in(jets_, row, q), inverses_[q]).entries, &jets_(row + 1, q));

    // The sides of the box, then unit vectors across them.
    Matrix3 sides = transpose(mapped_.jacobians[q] * slopes_[q]);
    for (int axis = 0; axis < 3; ++axis)
      sides[axis] = axis < dimension ? (box.upper[axis] - box.lower[axis]) * sides[axis] : identity[axis];
    if (patch_.is_facet()) {
      const Point normal = dot(patch_.reference().normal(patch_.entity), inverses_[q]);
      sides[dimension] = normals_[q] = normal / norm(normal);
    }
    weights_[q] *= std::abs(determinant(sides));
    gradients_[q] = transpose(inverse(sides));
  }
}

Dense BoxValues::interpolate(const Dense& values, const PatchBox& from, const PatchBox& to) const {
  return interpolate(values, *line_, from, to);
}

Dense BoxValues::interpolate(Dense values, const Quadrature& given, const PatchBox& from, const PatchBox& to) const {
  const int rows = values.rows(), n = points();
  Dense next;
  for (int axis = 0, inner = rows; axis < patch_.dimension(); ++axis, inner *= n) {
    const double start = from.lower[axis], length = from.upper[axis] - start;
    if (&given == line_ && to.upper[axis] - to.lower[axis] == length) continue;
    const Dense matrix = lagrange(given, *line_, (to.lower[axis] - start) / length, (to.upper[axis] - start) / length);
    next.resize(rows, values.columns() / given.size() * n);
    for (int outer = 0; outer < rows * values.columns() / (inner * given.size()); ++outer)
      multiply(1, ConstDenseView{&values.entries()[outer * inner * given.size()], inner, given.size(), inner},
               Op::plain, matrix, Op::plain, 0, DenseView{&next.entries()[outer * inner * n], inner, n, inner});
    std::swap(values, next);
  }
  return values;
}

}  // namespace lobatto::detail
