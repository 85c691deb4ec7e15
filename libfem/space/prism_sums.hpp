#pragma once

#include <memory>
#include <span>

#include <lobatto/element/line_table.hpp>
#include <lobatto/element/product_basis.hpp>

namespace lobatto::detail {

/// A prism's table as the product of a triangle's and a line's, which together are far smaller. Arrays by point are
/// laid out as a column of a Tabulation.
class PrismSums {
 public:
  /// For the basis's own rule of that degree inside the cell. False if its functions are no such products.
  bool place(const Basis& basis, int degree);

  std::span<const PrismMode> modes() const { return modes_; }
  /// The triangle's factors, laid out as in Tabulation.
  const Dense& across() const { return *across_; }
  const LineTable& along() const { return *along_; }

  /// by_point = table by_function.
  void to_points(std::span<const double> by_function, double* by_point);
  /// by_function = table^T by_point, where the rows of derivatives count only if `with_slopes`.
  void to_functions(const double* by_point, bool with_slopes, std::span<double> by_function);

 private:
  std::span<const PrismMode> modes_;
  std::shared_ptr<const Dense> across_;
  const LineTable* along_ = nullptr;
  Dense by_factors_, halfway_;
};

}  // namespace lobatto::detail
