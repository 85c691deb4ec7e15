#pragma once

#include <lobatto/core/blas.hpp>

/// The matrix products in which factorisations and element matrices spend their time, in the machine's packs.
///
/// They take blocks of a few dozen rows without the overhead of BLAS, and large ones at the full width of the processor
/// even if the installed BLAS does not use that.
namespace lobatto::detail {

/// c = alpha op(a) op(b)^T + beta c. With `lower`, the entries above the diagonal of c are left as they are.
void add_products(double alpha, ConstDenseView a, Op op_a, ConstDenseView b, Op op_b, double beta, DenseView c,
                  bool lower);

/// Overwrites the columns [A; B] with [L; B L^-T], where A = L L^T. Only the lower triangle of A is used. False if A is
/// not positive definite.
[[nodiscard]] bool eliminate_columns(DenseView columns);

}  // namespace lobatto::detail
