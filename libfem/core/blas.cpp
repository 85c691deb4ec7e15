#include <lobatto/core/blas.hpp>

#include <algorithm>
#include <array>
#include <functional>

#include <lobatto/core/error.hpp>
#include <lobatto/core/pack.hpp>
#include <lobatto/core/products.hpp>

// The Fortran interface, which every BLAS has. References pass addresses, as it requires.
extern "C" {
using Flag = const char&;
using Count = const int&;
using Scale = const double&;
void dgemm_(Flag, Flag, Count, Count, Count, Scale, const double*, Count, const double*, Count, Scale, double*, Count);
void dgemv_(Flag, Count, Count, Scale, const double*, Count, const double*, Count, Scale, double*, Count);
void dsyrk_(Flag, Flag, Count, Count, Scale, const double*, Count, Scale, double*, Count);
void dtrsm_(Flag, Flag, Flag, Flag, Count, Count, Scale, const double*, Count, double*, Count);
void dtrsv_(Flag, Flag, Flag, Count, const double*, Count, double*, Count);
void dpotrf_(Flag, Count, double*, Count, int&);
void dpotri_(Flag, Count, double*, Count, int&);
void dgetrf_(Count, Count, double*, Count, int*, int&);
void dgetrs_(Flag, Count, Count, const double*, Count, const int*, double*, Count, int&);
void dgetri_(Count, double*, Count, const int*, double*, Count, int&);
void dgeqrf_(Count, Count, double*, Count, double*, double*, Count, int&);
void dorgqr_(Count, Count, Count, double*, Count, const double*, double*, Count, int&);
void dsyev_(Flag, Flag, Count, double*, Count, double*, double*, Count, int&);
}

namespace lobatto::detail {
namespace {

int leading(ConstDenseView a) { return std::max(a.stride, 1); }
/// With narrower packs, as in a portable build, BLAS is faster than add_products().
constexpr bool has_wide_packs = pack_size == 8;

char flag(Op op) { return static_cast<char>(op); }

/// c = alpha a^T b + beta c, or its lower triangle, straight from the columns. BLAS would first repack them, which for
/// a few dozen takes longer than the products.
void add_column_products(double alpha, ConstDenseView a, ConstDenseView b, double beta, DenseView c, bool lower) {
  constexpr int side = pack_size == 8 ? 4 : 3;  // Of a tile that the registers hold.
  const int whole = a.rows / pack_size * pack_size;
  const auto columns_from = [&](ConstDenseView m, int first) {
    std::array<const double*, side> columns{};
    for (int k = 0; k < side; ++k) columns[k] = &m(0, std::min(first + k, m.columns - 1));
    return columns;
  };
  for (int j = 0; j < b.columns; j += side) {
    for (int i = lower ? j : 0; i < a.columns; i += side) {
      const auto left = columns_from(a, i), right = columns_from(b, j);
      std::array<Pack, side * side> sums{};
      const auto add = [&](int row, auto kept) {
#pragma GCC unroll 16
        for (int k = 0; k < side * side; ++k) sums[k] += kept(load(left[k % side] + row)) * load(right[k / side] + row);
      };
      for (int row = 0; row < whole; row += pack_size) add(row, std::identity());
      // The last pack overlaps the one before, so that nothing is read beyond the end.
      add(a.rows - pack_size, [&](const Pack& pack) { return pack - head(pack, pack_size - (a.rows - whole)); });
#pragma GCC unroll 16
      for (int k = 0; k < side * side; ++k)
        if (const int row = i + k % side, column = j + k / side;
            row < a.columns && column < (lower ? row + 1 : b.columns))
          c(row, column) = alpha * total(sums[k]) + (beta == 0 ? 0 : beta * c(row, column));
    }
  }
}

}  // namespace

double dot_product(std::span<const double> a, std::span<const double> b) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t i = 0; i < a.size(); ++i) sum += a[i] * b[i];
  return sum;
}

void copy(ConstDenseView from, DenseView to) {
  for (int j = 0; j < from.columns; ++j) std::ranges::copy(from.column(j), to.column(j).begin());
}

void mirror_lower(DenseView a) {
  for (int j = 1; j < a.columns; ++j)
    for (int i = 0; i < j; ++i) a(i, j) = a(j, i);
}

void multiply(double alpha, ConstDenseView a, Op op_a, ConstDenseView b, Op op_b, double beta, DenseView c) {
  if (c.rows == 0 || c.columns == 0) return;
  const int inner = op_a == Op::plain ? a.columns : a.rows;
  if (op_a == Op::transposed && op_b == Op::plain && c.rows <= 128 && inner >= 4 * pack_size)
    return add_column_products(alpha, a, b, beta, c, false);
  if (has_wide_packs && std::min({c.rows, 2 * c.columns, inner}) >= 2 * pack_size)
    return add_products(alpha, a, op_a, b, op_b == Op::plain ? Op::transposed : Op::plain, beta, c, false);
  dgemm_(flag(op_a), flag(op_b), c.rows, c.columns, inner, alpha, a.data, leading(a), b.data, leading(b), beta, c.data,
         leading(c));
}

void multiply(double alpha, ConstDenseView a, Op op, std::span<const double> x, double beta, std::span<double> y) {
  if (a.rows > 0 && a.columns > 0) {
    dgemv_(flag(op), a.rows, a.columns, alpha, a.data, a.stride, x.data(), 1, beta, y.data(), 1);
    return;
  }
  for (double& entry : y) entry = beta == 0 ? 0 : beta * entry;
}

void gram(double alpha, ConstDenseView a, Op op, double beta, DenseView c) {
  if (c.rows == 0) return;
  if (op == Op::transposed && c.rows <= 128 && a.rows >= pack_size)
    return add_column_products(alpha, a, a, beta, c, true);
  if (has_wide_packs) return add_products(alpha, a, op, a, op, beta, c, true);
  dsyrk_('L', flag(op), c.rows, op == Op::plain ? a.columns : a.rows, alpha, a.data, leading(a), beta, c.data,
         c.stride);
}

bool cholesky(DenseView a) {
  int info = 0;
  if (a.rows > 0) dpotrf_('L', a.rows, a.data, a.stride, info);
  return info == 0;
}

void solve_lower(ConstDenseView l, Op op, DenseView b) {
  if (b.rows == 0 || b.columns == 0) return;
  if (b.columns == 1)
    dtrsv_('L', flag(op), 'N', b.rows, l.data, l.stride, b.data, 1);
  else
    dtrsm_('L', 'L', flag(op), 'N', b.rows, b.columns, 1, l.data, l.stride, b.data, b.stride);
}

void solve_lower_right(ConstDenseView l, Op op, DenseView b) {
  if (b.rows == 0 || b.columns == 0) return;
  dtrsm_('R', 'L', flag(op), 'N', b.rows, b.columns, 1, l.data, l.stride, b.data, b.stride);
}

void cholesky_solve(ConstDenseView l, DenseView b) {
  solve_lower(l, Op::plain, b);
  solve_lower(l, Op::transposed, b);
}

void cholesky_invert(DenseView l) {
  int info = 0;
  if (l.rows > 0) dpotri_('L', l.rows, l.data, l.stride, info);
  mirror_lower(l);
}

bool lu(DenseView a, std::vector<int>& pivots) {
  int info = 0;
  pivots.resize(a.rows);
  if (a.rows > 0) dgetrf_(a.rows, a.rows, a.data, a.stride, pivots.data(), info);
  return info == 0;
}

void lu_solve(ConstDenseView factors, std::span<const int> pivots, Op op, DenseView b) {
  int info = 0;
  if (b.rows > 0 && b.columns > 0)
    dgetrs_(flag(op), b.rows, b.columns, factors.data, factors.stride, pivots.data(), b.data, b.stride, info);
}

bool invert(DenseView a) {
  std::vector<int> pivots;
  if (!lu(a, pivots)) return false;
  int info = 0;
  std::vector<double> work(32 * pivots.size());
  if (a.rows > 0) dgetri_(a.rows, a.data, a.stride, pivots.data(), work.data(), static_cast<int>(work.size()), info);
  return info == 0;
}

void dual_columns(DenseView a) {
  const int n = a.columns;
  std::vector<double> reflectors(n), work(32 * reflectors.size());
  int info = 0;
  dgeqrf_(a.rows, n, a.data, a.stride, reflectors.data(), work.data(), 32 * n, info);
  Dense transposed_r(n, n);
  for (int j = 0; j < n; ++j) {
    if (a(j, j) == 0) throw NumericalError("a least-squares fit has functions that are not independent");
    for (int i = 0; i <= j; ++i) transposed_r(j, i) = a(i, j);
  }
  dorgqr_(a.rows, n, n, a.data, a.stride, reflectors.data(), work.data(), 32 * n, info);
  solve_lower_right(transposed_r, Op::plain, a);
}

std::vector<double> symmetric_eigen(DenseView a) {
  std::vector<double> values(a.rows);
  std::vector<double> work(34 * values.size());
  int info = 0;
  if (a.rows > 0)
    dsyev_('V', 'L', a.rows, a.data, a.stride, values.data(), work.data(), static_cast<int>(work.size()), info);
  if (info != 0) throw NumericalError("the eigenvalues of a dense symmetric matrix did not converge");
  return values;
}

}  // namespace lobatto::detail
