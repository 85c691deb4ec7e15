#include <lobatto/assembly/element_matrix.hpp>

#include <algorithm>
#include <numeric>

#include <lobatto/assembly/weak_form.hpp>
#include <lobatto/core/pack.hpp>

namespace lobatto::detail {
namespace {

using Block = Matrix<double, jet, jet>;

Block block_of(const Dense& tangent, int point, int m, int c, int d) {
  const auto entries = tangent.column(tangent.columns() > 1 ? point : 0);
  Block block;
  for (int k = 0; k < jet; ++k)
    for (int l = 0; l < jet; ++l) block[k][l] = entries[(jet * c + k) * jet * m + jet * d + l];
  return block;
}

/// The matrix that takes a jet along the reference axes to the jet in space.
Block push_forward(const Matrix3& inverse_jacobian) {
  Block map;
  map[0][0] = 1;
  for (int k = 0; k < 3; ++k)
    for (int l = 0; l < 3; ++l) map[k + 1][l + 1] = inverse_jacobian[l][k];
  return map;
}

/// The upper triangular R with a = R^T R, on the given rows and columns. False if there is none.
bool factor(Block& a, Orders orders) {
  for (int k = orders.first; k <= orders.last; ++k) {
    if (!(a[k][k] > 0)) return false;
    a[k] = (1 / std::sqrt(a[k][k])) * a[k];
    for (int l = k + 1; l <= orders.last; ++l) {
      a[l] -= a[k][l] * a[k];
      a[l][k] = 0;
    }
  }
  return true;
}

}  // namespace

void ElementMatrix::add(const CellValues& values, const Dense& tangent, bool on_facet, Dense& matrix, bool& symmetric) {
  components_ = matrix.rows() / values.functions().size();
  inspect(tangent, values.reference().dimension);
  if (orders_.count() <= 0) return;
  if (symmetric && !symmetric_) mirror_lower(matrix);
  symmetric = symmetric_ = symmetric && symmetric_;

  const bool constant = tangent.columns() == 1;
  if (constant && values.is_affine() && !on_facet)
    add_affine(values, tangent, matrix);
  else if (constant && components_ > 1)
    add_curved(values, tangent, matrix);
  else if (components_ > 1 || !symmetric_ || !add_factored(values, tangent, matrix))
    add_general(values, tangent, matrix);
}

void ElementMatrix::inspect(const Dense& tangent, int dimension) {
  const int size = jet * components_;
  bool values = false, gradients = false;
  symmetric_ = true;
  for (int q = 0; q < tangent.columns(); ++q) {
    const auto d = tangent.column(q);
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j <= i; ++j) {
        const double a = d[i * size + j], b = d[j * size + i];
        if ((a == 0 && b == 0) || i % jet > dimension || j % jet > dimension) continue;
        values |= i % jet == 0 || j % jet == 0;
        gradients |= i % jet != 0 || j % jet != 0;
        symmetric_ &= a == b || (a - b) * (a - b) <= 1e-26 * (a * a + std::abs(d[i * size + i] * d[j * size + j]));
      }
    }
  }
  orders_ = {values ? 0 : 1, gradients ? dimension : 0};
}

Block ElementMatrix::pulled_back(const CellValues& values, const Dense& tangent, int point, int c, int d,
                                 double weight) const {
  const Block map = push_forward(values.inverse_jacobian(point));
  return weight * (transpose(map) * (block_of(tangent, point, components_, c, d) * map));
}

void ElementMatrix::add_affine(const CellValues& values, const Dense& tangent, Dense& matrix) {
  const ElementBasis& functions = values.functions();
  const auto products = reference_matrices(*functions.basis, orders_);
  for (int d = 0; d < components_; ++d)
    for (int c = 0; c < components_; ++c)
      contract(*products, pulled_back(values, tangent, 0, c, d, values.volume_ratio()), functions.column,
               functions.sign, c, d, matrix);
}

void ElementMatrix::add_curved(const CellValues& values, const Dense& tangent, Dense& matrix) {
  const int points = values.point_count(), n = values.functions().size(), count = orders_.count();
  mixing_.resize(points, jet * jet);
  for (int q = 0; q < points; ++q) {
    const Block map = std::sqrt(values.weights()[q]) * push_forward(values.inverse_jacobian(q));
    for (int k = 0; k < jet * jet; ++k) mixing_(q, k) = map[k / jet][k % jet];
  }
  mix(values, left_);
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
      contract(block_, block_of(tangent, 0, components_, c, d), in_order_, ones_, c, d, matrix);
}

bool ElementMatrix::add_factored(const CellValues& values, const Dense& tangent, Dense& matrix) {
  const int points = values.point_count();
  mixing_.resize(points, jet * jet);
  for (int q = 0; q < points; ++q) {
    Block root = pulled_back(values, tangent, q, 0, 0, values.weights()[q]);
    if (!factor(root, orders_)) return false;
    for (int k = 0; k < jet * jet; ++k) mixing_(q, k) = root[k / jet][k % jet];
  }
  mix(values, left_);
  gram(1, left_, Op::transposed, 1, matrix);
  return true;
}

void ElementMatrix::add_general(const CellValues& values, const Dense& tangent, Dense& matrix) {
  const int points = values.point_count(), n = values.functions().size(), m = components_;
  mixing_.assign(points, jet * jet);
  for (int k = 0; k < jet; ++k) std::ranges::fill(mixing_.column(k * jet + k), 1);
  mix(values, left_);
  block_.resize(n, n);
  for (int d = 0; d < m; ++d) {
    for (int c = symmetric_ ? d : 0; c < m; ++c) {
      for (int q = 0; q < points; ++q) {
        const Block weights = pulled_back(values, tangent, q, c, d, values.weights()[q]);
        for (int k = 0; k < jet * jet; ++k) mixing_(q, k) = weights[k / jet][k % jet];
      }
      mix(values, right_);
      multiply(1, left_, Op::transposed, right_, Op::plain, 0, block_);
      for (int j = 0; j < n; ++j) {
        for (int i = 0; i < n; ++i) {
          const int row = i * m + c, column = j * m + d;
          if (!symmetric_ || row >= column)
            matrix(row, column) += block_(i, j);
          else if (c != d)
            matrix(column, row) += block_(i, j);
        }
      }
    }
  }
}

void ElementMatrix::contract(const Dense& products, const Block& weights, std::span<const int> column,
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

void ElementMatrix::mix(const CellValues& values, Dense& result) const {
  const ElementBasis& functions = values.functions();
  const int points = values.point_count();
  result.resize(orders_.count() * points, functions.size());
  // A pack that runs over the end of a run is overwritten by the next run.
  for (int i = 0; i < functions.size(); ++i) {
    const double* const table = values.table().column(functions.column[i]).data();
    for (int k = orders_.first; k <= orders_.last; ++k) {
      const double* const weights = mixing_.column(k * jet).data();
      double* const to = &result((k - orders_.first) * points, i);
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
