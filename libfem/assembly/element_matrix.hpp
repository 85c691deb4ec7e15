#pragma once

#include <vector>

#include <lobatto/assembly/prism_matrix.hpp>
#include <lobatto/assembly/tensor_matrix.hpp>

namespace lobatto::detail {

/// Forms the integral of B^T D B, where B holds the jets of the shape functions and D is a tangent.
///
/// On squares, cubes and prisms the sums factorise. Elsewhere, with a constant D it is a weighted sum of the products
/// of derivatives, which on an affine cell are reference matrices and on a curved one come from one symmetric matrix
/// product (Hughes's third formulation). Otherwise it is one product for each pair of components.
class ElementMatrix {
 public:
  /// Adds the integral over the rule that `values` has placed. While `symmetric` holds only the lower triangle of the
  /// matrix is kept; a tangent that is not symmetric completes the matrix and clears the flag.
  void add(const CellValues& values, const Dense& tangent, const TangentKind& kind, bool on_facet, Dense& matrix,
           bool& symmetric);

 private:
  void add_by_axes(const CellValues& values, const Dense& tangent, Dense& matrix);
  void add_affine(const CellValues& values, const Dense& tangent, Dense& matrix);
  void add_curved(const CellValues& values, const Dense& tangent, Dense& matrix);
  bool add_factored(const CellValues& values, const Dense& tangent, Dense& matrix);
  void add_general(const CellValues& values, const Dense& tangent, Dense& matrix);

  /// Adds `block_` as block (c, d) of the matrix.
  void add_block(int c, int d, Dense& matrix) const;
  /// Adds the sum of weights[k][l] times block (k, l) of `products` to block (c, d) of the matrix.
  void contract(const Dense& products, const JetMatrix& weights, std::span<const int> column,
                std::span<const double> sign, int c, int d, Dense& matrix);
  /// Row k * points + q of `result` is the sum over l of mixing_(q, 4 k + l) times derivative l of each function,
  /// for the orders k among `rows`.
  void mix(const CellValues& values, Orders rows, Dense& result) const;

  int components_ = 1;
  Orders orders_;  ///< The derivatives that the tangent involves.
  bool symmetric_ = true;
  TensorMatrix by_axes_;
  PrismMatrix extruded_;
  Dense mixing_, left_, right_, block_;
  std::vector<double> sum_, ones_;
  std::vector<int> in_order_;
};

}  // namespace lobatto::detail
