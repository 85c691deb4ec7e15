#include <lobatto/space/cell_polynomials.hpp>

#include <algorithm>
#include <numeric>

#include <lobatto/core/blas.hpp>
#include <lobatto/element/jacobi.hpp>
#include <lobatto/element/orthonormal.hpp>
#include <lobatto/space/tables.hpp>

namespace lobatto::detail {
namespace {

/// Whether the cell narrows along `axis` as the later coordinate `by` grows.
bool narrows(Shape shape, int axis, int by) {
  if (shape == Shape::pyramid) return by == 2;
  return shape == Shape::prism ? axis == 0 && by == 1 : reference_cell(shape).is_simplex();
}

/// The product of a Jacobi polynomial along each axis, scaled to the cell's width and orthogonal under its narrowing.
double collapsed_product(Shape shape, const std::array<int, 3>& degrees, const Point& x) {
  const int dimension = reference_cell(shape).dimension;
  std::array<double, highest_element_degree + 1> values{};
  double product = 1;
  for (int axis = 0; axis < dimension; ++axis) {
    double width = 1;
    int alpha = 0;
    for (int by = axis + 1; by < dimension; ++by) width -= narrows(shape, axis, by) ? x[by] : 0;
    for (int before = 0; before < axis; ++before) alpha += narrows(shape, before, axis) ? 2 * degrees[before] + 1 : 0;
    scaled_jacobi(alpha, 0, 2 * x[axis] - width, width, product, degrees[axis] + 1, values.data());
    product = values[degrees[axis]];
  }
  return product;
}

/// By least squares, which is exact since those functions of the basis span the polynomials.
Dense expansion(const Basis& basis, const Quadrature& rule, std::span<const int> columns, int degree) {
  const auto table = basis_table(basis, rule);
  Dense polynomials = cell_polynomials(basis.shape(), degree, rule);
  Dense dual(rule.size(), static_cast<int>(columns.size())), result(dual.columns(), polynomials.columns());
  for (int q = 0; q < rule.size(); ++q) {
    const double root = std::sqrt(rule.weights[q]);
    for (int i = 0; i < dual.columns(); ++i) dual(q, i) = root * (*table)(q, columns[i]);
    for (int k = 0; k < polynomials.columns(); ++k) polynomials(q, k) *= root;
  }
  dual_columns(dual);
  multiply(1, dual, Op::transposed, polynomials, Op::plain, 0, result);
  for (double& entry : result.entries()) entry = std::abs(entry) < 1e-13 ? 0 : entry;
  return result;
}

}  // namespace

Dense cell_polynomials(Shape shape, int degree, const Quadrature& rule) {
  const int dimension = reference_cell(shape).dimension;
  const double measure = std::reduce(rule.weights.begin(), rule.weights.end());
  Dense result(rule.size(), polynomial_count(dimension, degree));
  int mode = 0;
  for (int total = 0; total <= degree; ++total) {
    for (int k = 0; k <= (dimension > 2 ? total : 0); ++k) {
      for (int j = 0; j <= (dimension > 1 ? total - k : 0); ++j, ++mode) {
        double square = 0;
        for (int q = 0; q < rule.size(); ++q) {
          result(q, mode) = collapsed_product(shape, {total - j - k, j, k}, rule.points[q]);
          square += rule.weights[q] * result(q, mode) * result(q, mode);
        }
        for (double& value : result.column(mode)) value /= total == 0 ? 1 : std::sqrt(square / measure);
      }
    }
  }
  return result;
}

void expand_cell_polynomials(const Space& space, Index cell, int degree, Dense& result) {
  const Mesh& mesh = space.mesh();
  thread_local std::vector<int> chosen;  // The shape functions of at most this degree.
  chosen.clear();
  int size = 0;
  for (const Index entity : space.carriers(cell)) {
    for (int k = 0, count = space.modes_at(entity, std::max(degree, 1)); k < count; ++k) chosen.push_back(size + k);
    size += space.first_mode(entity + 1) - space.first_mode(entity);
  }
  result.assign(size, polynomial_count(mesh.dimension(), degree));
  if (degree == 0) {
    for (const int i : chosen) result(i, 0) = 1;
    return;
  }

  thread_local ElementBasis functions;
  select_basis(space.element(cell), functions);
  const Basis& basis = *functions.basis;
  const Quadrature& rule = basis.rule(reference_cell(basis.shape()).interior(), basis.product_degree(false));
  TableKey key{TableKey::Kind::cell_polynomials, &basis, &rule};
  for (const int i : chosen) key.numbers.push_back(functions.column[i]);
  const auto kept = kept_table(key, [&] { return expansion(basis, rule, key.numbers, degree); });
  for (int k = 0; k < result.columns(); ++k)
    for (int j = 0; j < kept->rows(); ++j) result(chosen[j], k) = functions.sign[chosen[j]] * (*kept)(j, k);
}

}  // namespace lobatto::detail
