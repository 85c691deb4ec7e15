#pragma once

#include <array>
#include <span>

#include <lobatto/element/element.hpp>
#include <lobatto/element/line_table.hpp>

namespace lobatto::detail {

/// The products of a square's or cube's table with a vector, taken one axis at a time: p^(d + 1) operations in place
/// of p^(2 d). Arrays by point are laid out as a column of a Tabulation, and have room for a pack more.
class TensorSums {
 public:
  /// by_point = table by_function.
  void to_points(const Basis& basis, const LineTable& line, std::span<const double> by_function, double* by_point);
  /// by_function = table^T by_point, where the rows of derivatives count only if `with_slopes`.
  void to_functions(const Basis& basis, const LineTable& line, const double* by_point, bool with_slopes,
                    std::span<double> by_function);
  /// Applies a matrix of `rows` rows, padded as in LineTable, along each axis of an array on a cube.
  void along_each_axis(const Dense& matrix, int rows, const double* from, double* to);

 private:
  std::array<Dense, 2> halfway_;
};

}  // namespace lobatto::detail
