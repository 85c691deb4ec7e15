#pragma once

#include <vector>

#include <lobatto/space/cell_values.hpp>
#include <lobatto/space/tables.hpp>

namespace lobatto::detail {

/// Forms the integral of B^T D B, where B holds the jets of the shape functions and D is a tangent.
///
/// With a constant D it is a weighted sum of the products of derivatives, which on an affine cell are reference
/// matrices and on a curved one come from one symmetric matrix product (Hughes's third formulation). Otherwise it is
/// one product for each pair of components.
class ElementMatrix {
 public:
  /// Adds the integral over the rule that `values` has placed. While `symmetric` holds only the lower triangle of the
  /// matrix is kept; a tangent that is not symmetric completes the matrix and clears the flag.
  void add(const CellValues& values, const Dense& tangent, bool on_facet, Dense& matrix, bool& symmetric);

 private:
  void inspect(const Dense& tangent, int dimension);
  /// Block (c, d) of the tangent at a point, for derivatives along the reference axes, times a weight.
  Matrix<double, 4, 4> pulled_back(const CellValues& values, const Dense& tangent, int point, int c, int d,
                                   double weight) const;

  void add_affine(const CellValues& values, const Dense& tangent, Dense& matrix);
  void add_curved(const CellValues& values, const Dense& tangent, Dense& matrix);
  bool add_factored(const CellValues& values, const Dense& tangent, Dense& matrix);
  void add_general(const CellValues& values, const Dense& tangent, Dense& matrix);

  /// Adds the sum of weights[k][l] times block (k, l) of `products` to block (c, d) of the matrix.
  void contract(const Dense& products, const Matrix<double, 4, 4>& weights, std::span<const int> column,
                std::span<const double> sign, int c, int d, Dense& matrix);
  /// Row k * points + q of `result` is the sum over l of mixing_(q, 4 k + l) times derivative l of each function.
  void mix(const CellValues& values, Dense& result) const;

  int components_ = 1;
  Orders orders_;  ///< The derivatives that the tangent involves.
  bool symmetric_ = true;
  Dense mixing_, left_, right_, block_;
  std::vector<double> sum_, ones_;
  std::vector<int> in_order_;
};

}  // namespace lobatto::detail
