#include <lobatto/element/orthonormal.hpp>

#include <algorithm>
#include <tuple>

#include <lobatto/core/dual.hpp>
#include <lobatto/element/memo.hpp>
#include <lobatto/element/simplex_modes.hpp>

namespace lobatto::detail {
namespace {

template <class T>
void dubiner(int dimension, int degree, const std::array<T, 4>& l, T* values) {
  std::array<T, highest_orthonormal_degree + 1> first, second, third;
  const T edge = l[0] + l[1], face = edge + l[2];
  scaled_jacobi(0, 0, l[1] - l[0], edge, T(1), degree + 1, first.data());
  for (int i = 0; i <= degree; ++i) {
    first[i] *= std::sqrt(2 * i + 1);
    if (dimension == 1) {
      values[i] = first[i];
      continue;
    }
    scaled_jacobi(2 * i + 1, 0, l[2] - edge, face, first[i], degree + 1 - i, second.data());
    for (int j = 0; i + j <= degree; ++j) {
      second[j] *= std::sqrt(i + j + 1);
      if (dimension == 2) {
        values[graded_index(i, j)] = second[j];
        continue;
      }
      scaled_jacobi(2 * (i + j + 1), 0, l[3] - face, T(1), second[j], degree + 1 - i - j, third.data());
      for (int k = 0; i + j + k <= degree; ++k)
        values[graded_index(i, j, k)] = std::sqrt((2 * (i + j + k) + 3) / 3.0) * third[k];
    }
  }
}

Dense make_values(const ReferenceEntity& entity, int degree, const Quadrature& rule) {
  std::vector<int> vertices = entity.vertices;
  std::ranges::sort(vertices);
  Dense table(rule.size(), polynomial_count(entity.dimension, degree));
  std::vector<double> values(table.columns());
  for (int q = 0; q < rule.size(); ++q) {
    std::array<double, 4> l{};
    for (int i = 0; i <= entity.dimension; ++i) l[i] = barycentric(vertices[i], rule.points[q]);
    dubiner(entity.dimension, degree, l, values.data());
    for (int i = 0; i < table.columns(); ++i) table(q, i) = values[i];
  }
  return table;
}

}  // namespace

int polynomial_count(int dimension, int degree) { return simplex_mode_count(dimension + 1, degree + dimension + 1); }

Tabulation tabulate_orthonormal(int dimension, int degree, std::span<const Point> points) {
  const int n = static_cast<int>(points.size());
  Tabulation result{Dense((dimension + 1) * n, polynomial_count(dimension, degree)), n};
  std::vector<Dual<3>> values(result.table.columns());
  for (int q = 0; q < n; ++q) {
    std::array<Dual<3>, 4> l;
    for (int v = 0; v <= dimension; ++v) l[v] = {barycentric(v, points[q]), barycentric_gradient(dimension, v)};
    dubiner(dimension, degree, l, values.data());
    for (int i = 0; i < result.table.columns(); ++i) {
      result.table(q, i) = values[i].value;
      for (int axis = 0; axis < dimension; ++axis) result.table((axis + 1) * n + q, i) = values[i].slope[axis];
    }
  }
  return result;
}

const Dense& orthonormal_values(Shape shape, int entity, int degree, int rule_degree) {
  static Memo<std::tuple<Shape, int, int, int>, Dense> tables;
  return tables.get({shape, entity, degree, rule_degree}, [&] {
    return make_values(reference_cell(shape).entities[entity], degree, entity_quadrature(shape, entity, rule_degree));
  });
}

}  // namespace lobatto::detail
