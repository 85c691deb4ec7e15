#pragma once

#include <memory>
#include <span>

#include <lobatto/element/element.hpp>

namespace lobatto::detail {

/// A tetrahedron's table of a high degree as a product of three far smaller ones.
///
/// Such a rule is a triangle's, in layers that shrink toward the top. There each of Dubiner's orthogonal polynomials is
/// a function of the triangle times one of the height, and a square matrix changes the basis to those. Arrays by point
/// are laid out as a column of a Tabulation.
class TetrahedronSums {
 public:
  /// For the basis's own rule of that degree inside the cell. False if the basis or the rule is of another kind.
  bool place(const Basis& basis, int degree);

  /// by_point = table by_function.
  void to_points(std::span<const double> by_function, double* by_point);
  /// by_function = table^T by_point, where the rows of derivatives count only if `with_slopes`. Spoils by_point.
  void to_functions(double* by_point, bool with_slopes, std::span<double> by_function);

 private:
  /// Calls visit(i, a, k) for the orthogonal polynomial i, whose factors are the columns a across and k along.
  template <class Visit>
  void for_each_polynomial(Visit visit) const;
  /// Calls visit(index, x, y, 1 / (1 - z)) for each point, with the x and y that it has in the triangle.
  template <class Visit>
  void for_each_point(Visit visit) const;
  Dense change_of_basis(const Basis& basis);

  int degree_ = 0;
  const Quadrature *rule_ = nullptr, *triangle_ = nullptr;
  std::shared_ptr<const Dense> across_;  ///< Laid out as in Tabulation.
  std::shared_ptr<const Dense> along_;   ///< The values in each layer, and then the slopes.
  std::shared_ptr<const Dense> change_;
  std::vector<double> orthogonal_;
  Dense halfway_;
};

}  // namespace lobatto::detail
