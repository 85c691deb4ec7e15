#include <lobatto/assembly/tensor_operator.hpp>

#include <algorithm>

#include <lobatto/core/blas.hpp>
#include <lobatto/element/line_table.hpp>

namespace lobatto::detail {
namespace {

/// Takes the values of a polynomial at the Gauss points to those of its derivative.
Dense collocation_derivative(int points) {
  const std::vector<Point>& x = quadrature(Shape::line, 2 * points - 1).points;
  std::vector<double> products(points, 1);
  for (int i = 0; i < points; ++i)
    for (int j = 0; j < points; ++j) products[i] *= i == j ? 1 : x[i][0] - x[j][0];
  Dense derivative(points, points);
  for (int i = 0; i < points; ++i)
    for (int j = 0; j < points; ++j)
      if (i != j) derivative(i, i) -= derivative(i, j) = products[i] / products[j] / (x[i][0] - x[j][0]);
  return derivative;
}

}  // namespace

template <class T>
auto TensorOperator<T>::kind_of(int degree, const CubeTangent& tangent) -> Kind& {
  const int q = tangent.points;
  const bool constant = tangent.entries.rows() == 1;
  const auto [place, is_new] = kinds_.try_emplace({degree, q, tangent.with_values, constant});
  if (!is_new) return place->second;

  const ConstDenseView values = line_table(degree, q).by_mode[0].block(0, 0, q, degree + 1);
  const Dense derivative = collocation_derivative(q);
  const std::vector<double>& weights = quadrature(Shape::hexahedron, 2 * q - 1).weights;
  work_.resize(std::max(work_.size(), (4 * numbering_.components() + 1) * weights.size()));
  return place->second = {q,
                          tangent.with_values,
                          {weights.begin(), constant ? weights.end() : weights.begin()},
                          {values, Op::plain},
                          {values, Op::transposed},
                          {derivative, Op::plain},
                          {derivative, Op::transposed}};
}

template <class T>
void TensorOperator<T>::add_cell(Index cell, const CubeTangent& tangent) {
  rows_by_place(numbering_, cell, rows_);
  auto& batches = kind_of(numbering_.space().cell_degree(cell), tangent).batches;
  if (batches.empty() || batches.back().first.is_full()) {
    batches.emplace_back(BatchRows<T>(arena_, static_cast<int>(rows_.size())),
                         arena_.take<P>(tangent.entries.entries().size()));
    std::ranges::fill(batches.back().second, P{});
    bytes_ += batches.back().second.size_bytes() + rows_.size() * lanes<T> * sizeof(Index);
  }
  auto& [rows, packs] = batches.back();
  T* next = reinterpret_cast<T*>(packs.data()) + rows.count();
  for (int point = 0; point < tangent.entries.rows(); ++point)
    for (int k = 0; k < tangent.entries.columns(); ++k, next += lanes<T>)
      *next = static_cast<T>(tangent.entries(point, k));
  rows.add(rows_);
}

template <class T>
void TensorOperator<T>::set_other_basis(const Dense& change) {
  for (auto& [key, kind] : kinds_) {
    Dense values(kind.points, change.columns());
    multiply(1, line_table(change.rows() - 1, kind.points).by_mode[0].block(0, 0, kind.points, change.rows()),
             Op::plain, change, Op::plain, 0, values);
    kind.other_to_points = {values, Op::plain};
    kind.other_from_points = {values, Op::transposed};
  }
}

template <class T>
template <int Size>
void TensorOperator<T>::apply_tangent(const Kind& kind, const P* tangent, P* jets) const {
  const int points = kind.points * kind.points * kind.points, each = Size > 0 ? Size : kind.with_values ? 4 : 3;
  const int size = Size > 0 ? Size : each * numbering_.components();
  std::array<P, 2 * Size> held;
  at_point_.resize(2 * size);
  P* const x = Size > 0 ? held.data() : at_point_.data();
  P* const y = x + size;
  const auto row_of = [&](int i) { return (i / each * 4 + i % each + 4 - each) * points; };

  for (int point = 0; point < points; ++point) {
    const bool constant = !kind.weights.empty();
    const P* entry = constant ? tangent : tangent + point * (size * (size + 1) / 2);
#pragma GCC unroll 4
    for (int i = 0; i < size; ++i) {
      x[i] = constant ? kind.weights[point] * jets[row_of(i) + point] : jets[row_of(i) + point];
      y[i] = entry[i] * x[i];
#pragma GCC unroll 4
      for (int j = 0; j < i; ++j) {
        y[i] += entry[j] * x[j];
        y[j] += entry[j] * x[i];
      }
      entry += i + 1;
    }
#pragma GCC unroll 4
    for (int i = 0; i < size; ++i) jets[row_of(i) + point] = y[i];
  }
}

template <class T>
void TensorOperator<T>::add_product(T factor, std::span<const T> x, std::span<T> y, bool in_other_basis) const {
  const int m = numbering_.components();
  for (const auto& [key, kind] : kinds_) {
    const int q = kind.points, points = q * q * q;
    const std::array<int, 3> strides{1, q, q * q};
    P* const jets = work_.data();
    for (std::size_t b = 0; b < kind.batches.size(); ++b) {
      const auto& [rows, tangent] = kind.batches[b];
      for (int c = 0; c < m; ++c) {
        P *values = jets + 4 * m * points, *spare = jets + 4 * c * points;  // Three sweeps exchange them.
        rows.gather(x.data() + c, values);
        (in_other_basis ? kind.other_to_points : kind.to_points).apply_to_all(3, values, spare);
        for (int k = 0; k < 3; ++k)
          kind.differentiate.apply(strides[k], strides[2 - k], values, values + (k + 1) * points);
      }
      if (m > 1)
        apply_tangent<0>(kind, tangent.data(), jets);
      else if (kind.with_values)
        apply_tangent<4>(kind, tangent.data(), jets);
      else
        apply_tangent<3>(kind, tangent.data(), jets);
      if (b + 1 < kind.batches.size()) fetch_during_sweeps(std::as_bytes(kind.batches[b + 1].second));
      for (int c = 0; c < m; ++c) {
        P *values = jets + 4 * c * points, *spare = jets + 4 * m * points;
        for (int k = 0; k < 3; ++k)
          kind.integrate.apply(strides[k], strides[2 - k], values + (k + 1) * points, values,
                               k > 0 || kind.with_values);
        (in_other_basis ? kind.other_from_points : kind.from_points).apply_to_all(3, values, spare);
        rows.scatter_add(factor, values, y.data() + c);
      }
    }
  }
}

template class TensorOperator<float>;
template class TensorOperator<double>;

}  // namespace lobatto::detail
