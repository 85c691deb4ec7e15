#include <lobatto/assembly/element_matrix.hpp>

#include <algorithm>
#include <numeric>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/pack.hpp>

namespace lobatto::detail {
namespace {

/// Overwrites the matrix at each point, laid out as by pull_back(), with the upper triangular R for which it is R^T R.
/// False if there is none.
bool factor(Dense& matrices, Orders orders) {
  const auto entry = [&](int k, int l) { return matrices.column(jet * k + l); };
  const int points = matrices.rows();
  for (int k = orders.first; k <= orders.last; ++k) {
    const auto pivot = entry(k, k);
    if (!std::ranges::all_of(pivot, [](double a) { return a > 0; })) return false;
    for (double& a : pivot) a = std::sqrt(a);
    for (int l = k + 1; l <= orders.last; ++l) {
      for (int q = 0; q < points; ++q) entry(k, l)[q] /= pivot[q];
      for (int i = k + 1; i <= l; ++i)
        for (int q = 0; q < points; ++q) entry(i, l)[q] -= entry(k, i)[q] * entry(k, l)[q];
      std::ranges::fill(entry(l, k), 0);
    }
  }
  return true;
}

/// Those among some orders with which component c is tested where it meets component d. In flow most pairs need only
/// the value or only the gradient, and the pressure does not meet itself.
Orders tested_orders(const Dense& tangent, int components, int c, int d, Orders all) {
  bool value = false, gradient = false;
  for (int q = 0; q < tangent.columns() && !(value && gradient); ++q) {
    const JetMatrix block = block_of(tangent, components, q, c, d);
    for (int k = all.first; k <= all.last; ++k) (k == 0 ? value : gradient) |= block[k] != Vector<double, jet>{};
  }
  return {value ? 0 : 1, gradient ? all.last : 0};
}

}  // namespace

void ElementMatrix::add(const CellValues& values, const Dense& tangent, const TangentKind& kind, bool on_facet,
                        Dense& matrix, bool& symmetric) {
  components_ = matrix.rows() / values.functions().size();
  orders_ = kind.orders;
  if (orders_.count() <= 0) return;
  if (symmetric && !kind.symmetric) mirror_lower(matrix);
  symmetric = symmetric_ = symmetric && kind.symmetric;

  const bool constant = tangent.columns() == 1;
  if (values.line() != nullptr || (values.prism() != nullptr && !(constant && values.is_affine())))
    add_by_axes(values, tangent, matrix);
  else if (constant && values.is_affine() && !on_facet)
    add_affine(values, tangent, matrix);
  else if (constant && components_ > 1)
    add_curved(values, tangent, matrix);
  else if (components_ > 1 || !symmetric_ || !add_factored(values, tangent, matrix))
    add_general(values, tangent, matrix);
}

void ElementMatrix::add_by_axes(const CellValues& values, const Dense& tangent, Dense& matrix) {
  const int n = values.functions().size(), m = components_;
  Dense& block = m == 1 ? matrix : block_;
  for (int d = 0; d < m; ++d) {
    for (int c = symmetric_ ? d : 0; c < m; ++c) {
      if (m > 1) block_.assign(n, n);
      if (tangent.columns() == 1 && values.is_affine()) {
        const JetMatrix pulled =
            pulled_back(block_of(tangent, m, 0, c, d), values.inverse_jacobian(0), values.volume_ratio());
        by_axes_.add_constant(values, pulled, orders_, symmetric_ && c == d, block);
      } else {
        pull_back(values, tangent, m, c, d, orders_, mixing_);
        if (values.prism() != nullptr)
          extruded_.add(values, mixing_, orders_, symmetric_ && c == d, block);
        else
          by_axes_.add_varying(values, mixing_, orders_, symmetric_ && c == d, block);
      }
      if (m > 1) add_block(c, d, matrix);
    }
  }
}

void ElementMatrix::add_affine(const CellValues& values, const Dense& tangent, Dense& matrix) {
  const ElementBasis& functions = values.functions();
  const auto products = reference_matrices(*functions.basis, orders_);
  for (int d = 0; d < components_; ++d)
    for (int c = 0; c < components_; ++c)
      contract(*products,
               pulled_back(block_of(tangent, components_, 0, c, d), values.inverse_jacobian(0), values.volume_ratio()),
               functions.column, functions.sign, c, d, matrix);
}

void ElementMatrix::add_curved(const CellValues& values, const Dense& tangent, Dense& matrix) {
  const int points = values.point_count(), n = values.functions().size(), count = orders_.count();
  mixing_.assign(points, jet * jet);
  for (int q = 0; q < points; ++q) {
    const double root = mixing_(q, 0) = std::sqrt(values.weights()[q]);
    for (int k = 0; k < 3; ++k)
      for (int l = 0; l < 3; ++l) mixing_(q, jet * (k + 1) + l + 1) = root * values.inverse_jacobian(q)[l][k];
  }
  mix(values, orders_, left_);
  right_.resize(points, count * n);
  for (int k = 0; k < count; ++k) copy(left_.block(k * points, 0, points, n), right_.block(0, k * n, points, n));
  block_.resize(count * n, count * n);
  gram(1, right_, Op::transposed, 0, block_);
  mirror_lower(block_);

  in_order_.resize(n);
  std::iota(in_order_.begin(), in_order_.end(), 0);
  ones_.assign(n, 1);
  for (int d = 0; d < components_; ++d)
    for (int c = 0; c < components_; ++c)
      contract(block_, block_of(tangent, components_, 0, c, d), in_order_, ones_, c, d, matrix);
}

bool ElementMatrix::add_factored(const CellValues& values, const Dense& tangent, Dense& matrix) {
  pull_back(values, tangent, 1, 0, 0, orders_, mixing_);
  if (!factor(mixing_, orders_)) return false;
  mix(values, orders_, left_);
  gram(1, left_, Op::transposed, 1, matrix);
  return true;
}

void ElementMatrix::add_general(const CellValues& values, const Dense& tangent, Dense& matrix) {
  const int points = values.point_count(), n = values.functions().size(), m = components_;
  mixing_.assign(points, jet * jet);
  for (int k = 0; k < jet; ++k) std::ranges::fill(mixing_.column(k * jet + k), 1);
  mix(values, orders_, left_);
  block_.resize(n, n);
  for (int d = 0; d < m; ++d) {
    for (int c = symmetric_ ? d : 0; c < m; ++c) {
      const Orders tested = m == 1 ? orders_ : tested_orders(tangent, m, c, d, orders_);
      if (tested.count() <= 0) continue;
      pull_back(values, tangent, m, c, d, orders_, mixing_);
      mix(values, tested, right_);
      multiply(1, left_.block((tested.first - orders_.first) * points, 0, right_.rows(), n), Op::transposed, right_,
               Op::plain, 0, block_);
      add_block(c, d, matrix);
    }
  }
}

void ElementMatrix::add_block(int c, int d, Dense& matrix) const {
  for (int j = 0; j < block_.columns(); ++j) {
    for (int i = 0; i < block_.rows(); ++i) {
      const int row = i * components_ + c, column = j * components_ + d;
      if (!symmetric_ || row >= column)
        matrix(row, column) += block_(i, j);
      else if (c != d)
        matrix(column, row) += block_(i, j);
    }
  }
}

void ElementMatrix::contract(const Dense& products, const JetMatrix& weights, std::span<const int> column,
                             std::span<const double> sign, int c, int d, Dense& matrix) {
  const int n = static_cast<int>(column.size()), count = orders_.count(), size = products.rows() / count,
            m = components_;
  std::array<std::pair<std::ptrdiff_t, double>, jet * jet> blocks{};  // Where each starts, and its weight.
  int used = 0;
  for (int l = 0; l < count; ++l)
    for (int k = 0; k < count; ++k)
      if (const double weight = weights[orders_.first + k][orders_.first + l]; weight != 0)
        blocks[used++] = {(std::ptrdiff_t{l} * products.rows() + k) * size, weight};
  bool in_order = true;
  for (int i = 0; i < n; ++i) in_order &= column[i] == i && sign[i] == 1;

  sum_.resize(size + pack_size);
  int begin = symmetric_ ? size : 0;  // The first row of the products that the rows wanted come from.
  for (int j = n - 1; j >= 0; --j) {
    begin = std::min(begin, column[j]);
    const double* const from = products.column(column[j]).data();
    for (int i = begin; i < size; i += pack_size) {
      Pack sum{};
      for (int b = 0; b < used; ++b) sum += blocks[b].second * load(from + blocks[b].first + i);
      store(sum, &sum_[i]);
    }
    double* const to = &matrix(c, j * m + d);
    const int first = symmetric_ ? j + (c < d ? 1 : 0) : 0;
    if (in_order && m == 1)
      add_row(1, &sum_[first], to + first, n - first);
    else
      for (int i = first; i < n; ++i) to[i * m] += sign[j] * sign[i] * sum_[column[i]];
  }
}

void ElementMatrix::mix(const CellValues& values, Orders rows, Dense& result) const {
  const ElementBasis& functions = values.functions();
  const int points = values.point_count();
  result.resize(rows.count() * points, functions.size());
  // A pack that runs over the end of a run is overwritten by the next run.
  for (int i = 0; i < functions.size(); ++i) {
    const double* const table = values.table().column(functions.column[i]).data();
    for (int k = rows.first; k <= rows.last; ++k) {
      const double* const weights = mixing_.column(k * jet).data();
      double* const to = &result((k - rows.first) * points, i);
      for (int q = 0; q < points; q += pack_size) {
        Pack sum{};
        for (int l = orders_.first; l <= orders_.last; ++l)
          sum += load(weights + l * points + q) * load(table + l * points + q);
        store(functions.sign[i] * sum, to + q);
      }
    }
  }
}

}  // namespace lobatto::detail
