#pragma once

#include <lobatto/core/dense.hpp>

/// BLAS and LAPACK on views. Every routine accepts empty matrices.
namespace lobatto::detail {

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

/// Overwrites a matrix of full column rank with a (a^T a)^-1, the transpose of its pseudo-inverse, by QR.
void dual_columns(DenseView a);

/// The eigenvalues of a symmetric matrix, ascending. The columns of a become its orthonormal eigenvectors.
std::vector<double> symmetric_eigen(DenseView a);

}  // namespace lobatto::detail
