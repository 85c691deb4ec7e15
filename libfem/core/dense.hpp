#pragma once

#include <cstddef>
#include <span>
#include <type_traits>
#include <vector>

namespace lobatto {

/// A block of a column-major matrix that someone else owns.
template <class T>
struct DenseBlock {
  T* data = nullptr;
  int rows = 0;
  int columns = 0;
  int stride = 0;  ///< From one column to the next.

  T& operator()(int i, int j) const { return data[i + std::ptrdiff_t{j} * stride]; }
  std::span<T> column(int j) const { return {data + std::ptrdiff_t{j} * stride, static_cast<std::size_t>(rows)}; }
  DenseBlock block(int i, int j, int m, int n) const { return {data + i + std::ptrdiff_t{j} * stride, m, n, stride}; }
  operator DenseBlock<const T>() const { return {data, rows, columns, stride}; }
};
using DenseView = DenseBlock<double>;
using ConstDenseView = DenseBlock<const double>;

/// A column-major matrix. Its storage only grows, so that a loop which reuses one stops allocating.
class Dense {
 public:
  Dense() = default;
  Dense(int rows, int columns) { assign(rows, columns); }

  /// Changes the shape and leaves the entries unspecified.
  void resize(int rows, int columns);
  /// Changes the shape and sets every entry to zero.
  void assign(int rows, int columns);

  int rows() const { return rows_; }
  int columns() const { return columns_; }
  double& operator()(int i, int j) { return entries_[i + std::ptrdiff_t{j} * rows_]; }
  double operator()(int i, int j) const { return entries_[i + std::ptrdiff_t{j} * rows_]; }
  std::span<double> entries() { return {entries_.data(), static_cast<std::size_t>(rows_) * columns_}; }
  std::span<const double> entries() const { return {entries_.data(), static_cast<std::size_t>(rows_) * columns_}; }

  operator DenseView() { return {entries_.data(), rows_, columns_, rows_}; }
  operator ConstDenseView() const { return {entries_.data(), rows_, columns_, rows_}; }
  std::span<double> column(int j) { return DenseView(*this).column(j); }
  std::span<const double> column(int j) const { return ConstDenseView(*this).column(j); }
  DenseView block(int i, int j, int m, int n) { return DenseView(*this).block(i, j, m, n); }
  ConstDenseView block(int i, int j, int m, int n) const { return ConstDenseView(*this).block(i, j, m, n); }

 private:
  std::vector<double> entries_;
  int rows_ = 0;
  int columns_ = 0;
};

/// BLAS and LAPACK on views. Every routine accepts empty matrices.
namespace detail {

enum class Op : char { plain = 'N', transposed = 'T' };

/// A vector as a matrix of one column.
inline DenseView as_column(std::span<double> x) {
  return {x.data(), static_cast<int>(x.size()), 1, static_cast<int>(x.size())};
}
inline ConstDenseView as_const_column(std::span<const double> x) {
  return {x.data(), static_cast<int>(x.size()), 1, static_cast<int>(x.size())};
}

double dot_product(std::span<const double> a, std::span<const double> b);
void copy(ConstDenseView from, DenseView to);
/// Copies the lower triangle to the upper.
void mirror_lower(DenseView a);

/// c = alpha op(a) op(b) + beta c.
void multiply(double alpha, ConstDenseView a, Op op_a, ConstDenseView b, Op op_b, double beta, DenseView c);
/// y = alpha op(a) x + beta y.
void multiply(double alpha, ConstDenseView a, Op op, std::span<const double> x, double beta, std::span<double> y);
/// The lower triangle of c = alpha op(a) op(a)^T + beta c.
void gram(double alpha, ConstDenseView a, Op op, double beta, DenseView c);

/// Overwrites the lower triangle of a with L, where a = L L^T. False if a is not positive definite.
[[nodiscard]] bool cholesky(DenseView a);
/// b = op(L)^-1 b.
void solve_lower(ConstDenseView l, Op op, DenseView b);
/// b = b op(L)^-1.
void solve_lower_right(ConstDenseView l, Op op, DenseView b);
/// b = (L L^T)^-1 b.
void cholesky_solve(ConstDenseView l, DenseView b);
/// Overwrites L with the whole of (L L^T)^-1.
void cholesky_invert(DenseView l);

/// Overwrites a with its LU factors. False if it is singular.
[[nodiscard]] bool lu(DenseView a, std::vector<int>& pivots);
/// b = op(a)^-1 b, from the factors of a.
void lu_solve(ConstDenseView factors, std::span<const int> pivots, Op op, DenseView b);
/// Overwrites a with its inverse. False if it is singular.
[[nodiscard]] bool invert(DenseView a);

/// Overwrites the first rows of b with the x that minimises |a x - b|, and destroys a, which must have full rank.
void least_squares(DenseView a, DenseView b);

/// The eigenvalues of a symmetric matrix, ascending. The columns of a become its orthonormal eigenvectors.
std::vector<double> symmetric_eigen(DenseView a);

}  // namespace detail
}  // namespace lobatto
