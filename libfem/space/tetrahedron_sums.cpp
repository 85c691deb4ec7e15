#include <lobatto/space/tetrahedron_sums.hpp>

#include <algorithm>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/dual.hpp>
#include <lobatto/core/pack.hpp>
#include <lobatto/element/jacobi.hpp>
#include <lobatto/element/product_basis.hpp>
#include <lobatto/space/tables.hpp>

namespace lobatto::detail {
namespace {

/// Lower rules are symmetric, and so small that their whole tables serve.
constexpr int least_layered_rule = 15;

int triangular(int n) { return n * (n + 1) / 2; }

/// The orthogonal polynomials of a triangle, in the order of their degrees.
Dense tabulate_across(int degree, std::span<const Point> points) {
  const int n = static_cast<int>(points.size());
  Dense table(3 * n, triangular(degree + 1));
  std::vector<Dual<2>> first(degree + 1), second(degree + 1);
  for (int q = 0; q < n; ++q) {
    const auto x = Dual<2>::variable(points[q][0], 0), y = Dual<2>::variable(points[q][1], 1);
    scaled_jacobi<Dual<2>>(0, 0, 2 * x + y - 1, 1 - y, 1, degree + 1, first.data());
    for (int i = 0; i <= degree; ++i) {
      scaled_jacobi<Dual<2>>(2 * i + 1, 0, 2 * y - 1, 1, first[i], degree + 1 - i, second.data());
      for (int j = 0; i + j <= degree; ++j)
        for (int k = 0; k < 3; ++k)
          table(k * n + q, triangular(i + j) + i) = k == 0 ? second[j].value : second[j].slope[k - 1];
    }
  }
  return table;
}

/// For each degree d across in turn, the polynomials of the height that have (1 - z)^d as a factor.
Dense tabulate_along(int degree, const Quadrature& rule, int layers) {
  Dense table(2 * layers, triangular(degree + 1));
  std::vector<Dual<1>> values(degree + 1);
  for (int layer = 0; layer < layers; ++layer) {
    const auto z = Dual<1>::variable(rule.points[layer * rule.size() / layers][2], 0);
    Dual<1> factor = 1;
    for (int d = 0, column = 0; d <= degree; ++d, factor = factor * (1 - z)) {
      scaled_jacobi<Dual<1>>(2 * d + 2, 0, 2 * z - 1, 1, factor, degree + 1 - d, values.data());
      for (int k = 0; d + k <= degree; ++k, ++column) {
        table(layer, column) = values[k].value;
        table(layers + layer, column) = values[k].slope[0];
      }
    }
  }
  return table;
}

}  // namespace

template <class Visit>
void TetrahedronSums::for_each_polynomial(Visit visit) const {
  for (int d = 0, i = 0, first = 0; d <= degree_; first += degree_ + 1 - d++)
    for (int a = triangular(d); a < triangular(d + 1); ++a)
      for (int k = 0; d + k <= degree_; ++k) visit(i++, a, first + k);
}

template <class Visit>
void TetrahedronSums::for_each_point(Visit visit) const {
  for (int first = 0; first < rule_->size(); first += triangle_->size()) {
    const double stretch = 1 / (1 - rule_->points[first][2]);
    for (int q = 0; q < triangle_->size(); ++q)
      visit(first + q, triangle_->points[q][0], triangle_->points[q][1], stretch);
  }
}

bool TetrahedronSums::place(const Basis& basis, int degree) {
  if (degree < std::max(least_layered_rule, basis.product_degree(false)) ||
      dynamic_cast<const ProductBasis*>(&basis) == nullptr)
    return false;
  degree_ = basis.product_degree(false) / 2;
  rule_ = &quadrature(Shape::tetrahedron, degree);
  triangle_ = &quadrature(Shape::triangle, degree);
  const auto key = [&](const Quadrature* rule) { return TableKey{TableKey::Kind::basis, nullptr, rule, {degree_}}; };
  across_ = kept_table(key(triangle_), [&] { return tabulate_across(degree_, triangle_->points); });
  along_ = kept_table(key(rule_), [&] { return tabulate_along(degree_, *rule_, rule_->size() / triangle_->size()); });
  change_ = kept_table({TableKey::Kind::projection, &basis, rule_}, [&] { return change_of_basis(basis); });
  return true;
}

// Each function is projected by the rule, which is exact for that. What is left of a zero is cleared, so that a linear
// function stays one.
Dense TetrahedronSums::change_of_basis(const Basis& basis) {
  const int across = triangle_->size(), layers = rule_->size() / across;
  Dense change(triangular(degree_ + 1) * (degree_ + 3) / 3, basis.size());
  std::vector<double> squares(change.rows());
  Tabulation layer;
  for (int l = 0; l < layers; ++l) {
    basis.tabulate(std::span(rule_->points).subspan(l * across, across), layer);
    Dense weighted(across, across_->columns()), products(across_->columns(), basis.size());
    std::vector<double> own(across_->columns());
    for (int a = 0; a < weighted.columns(); ++a)
      for (int q = 0; q < across; ++q)
        own[a] += (weighted(q, a) = rule_->weights[l * across + q] * (*across_)(q, a)) * (*across_)(q, a);
    multiply(1, weighted, Op::transposed, layer.table.block(0, 0, across, basis.size()), Op::plain, 0, products);
    for_each_polynomial([&](int i, int a, int k) { squares[i] += own[a] * std::pow((*along_)(l, k), 2); });
    for (int f = 0; f < basis.size(); ++f)
      for_each_polynomial([&](int i, int a, int k) { change(i, f) += (*along_)(l, k) * products(a, f); });
  }
  for (int f = 0; f < basis.size(); ++f) {
    double whole = 0;
    for (int i = 0; i < change.rows(); ++i) whole += change(i, f) * change(i, f) / squares[i];
    for (int i = 0; i < change.rows(); ++i)
      change(i, f) = change(i, f) * change(i, f) < 1e-27 * whole * squares[i] ? 0 : change(i, f) / squares[i];
  }
  return change;
}

void TetrahedronSums::to_points(std::span<const double> by_function, double* by_point) {
  const int points = rule_->size(), across = triangle_->size(), layers = points / across, n = across_->columns();
  orthogonal_.resize(change_->rows());
  multiply(1, *change_, Op::plain, by_function, 0, orthogonal_);
  halfway_.assign(2 * layers, n);
  for_each_polynomial(
      [&](int i, int a, int k) { add_row(orthogonal_[i], along_->column(k).data(), &halfway_(0, a), 2 * layers); });
  for (int k = 0; k < 4; ++k)
    multiply(1, across_->block(k % 3 * across, 0, across, n), Op::plain, halfway_.block(k / 3 * layers, 0, layers, n),
             Op::transposed, 0, {by_point + k * points, across, layers, across});
  double *const by_x = by_point + points, *const by_y = by_x + points, *const by_z = by_y + points;
  for_each_point([&](int q, double x, double y, double stretch) {
    by_z[q] += x * (by_x[q] *= stretch) + y * (by_y[q] *= stretch);
  });
}

void TetrahedronSums::to_functions(double* by_point, bool with_slopes, std::span<double> by_function) {
  const int points = rule_->size(), across = triangle_->size(), layers = points / across, n = across_->columns();
  double *const by_x = by_point + points, *const by_y = by_x + points, *const by_z = by_y + points;
  if (with_slopes) {
    for_each_point([&](int q, double x, double y, double stretch) {
      by_x[q] = stretch * (by_x[q] + x * by_z[q]);
      by_y[q] = stretch * (by_y[q] + y * by_z[q]);
    });
  }
  halfway_.assign(2 * layers, n);
  for (int k = 0; k < (with_slopes ? 4 : 1); ++k)
    multiply(1, {by_point + k * points, across, layers, across}, Op::transposed,
             across_->block(k % 3 * across, 0, across, n), Op::plain, 1, halfway_.block(k / 3 * layers, 0, layers, n));
  orthogonal_.resize(change_->rows());
  for_each_polynomial(
      [&](int i, int a, int k) { orthogonal_[i] = row_times(along_->column(k).data(), &halfway_(0, a), 2 * layers); });
  multiply(1, *change_, Op::transposed, orthogonal_, 0, by_function);
}

}  // namespace lobatto::detail
