#pragma once

#include <lobatto/core/dense.hpp>

namespace lobatto::detail {

/// A symmetric matrix whose first unknowns are to be eliminated, in storage that suits vector instructions.
///
/// With the blocks [A B^T; B C] and A = L L^T, the lower triangle becomes [L; B L^-T, C - B A^-1 B^T]. That is one
/// pass, where LAPACK takes three and repacks the matrix in each.
class Front {
 public:
  /// Makes room for a matrix, whose lower triangle the caller then sets. With `inverse`, L^-T is found too.
  DenseView start(int size, int pivots, bool inverse = false);
  /// False if A is not positive definite.
  [[nodiscard]] bool eliminate();

  /// Upper triangular.
  ConstDenseView transposed_inverse() const { return {entries_ + size_, pivots_, pivots_, stride_}; }

 private:
  std::vector<double> storage_;
  double* entries_ = nullptr;  ///< Aligned.
  int size_ = 0, pivots_ = 0, stride_ = 0;
  int rows_ = 0;  ///< With those of the inverse.
};

}  // namespace lobatto::detail
