#pragma once

#include <vector>

#include <lobatto/core/dual.hpp>
#include <lobatto/element/element.hpp>

namespace lobatto {

/// The element of degree 1 on a convex polygon in the plane, with any number of side nodes: Wachspress's functions, and
/// Dasgupta's for the side nodes. They are rational, are linear between the nodes along each side, and reproduce the
/// linear functions. Points and derivatives are in the plane's own coordinates.
class Polygon {
 public:
  /// The corners go round either way. Throws an InputError if they are not strictly convex.
  explicit Polygon(std::vector<Point> corners, std::vector<SideNode> side_nodes = {});

  /// A function for each corner, then one for each side node.
  int size() const { return static_cast<int>(corners_.size() + side_nodes_.size()); }
  /// The table has the shape (3 n, size()) for n points: values, then derivatives by x, then by y.
  Tabulation tabulate(std::span<const Point> points) const;

  /// A rule that is exact for polynomials of the degree and integrates the functions' gradients to round-off.
  Quadrature rule(int degree) const;
  /// A far smaller rule, on a triangle inside the polygon. Its weights are corrected so that it integrates the
  /// gradients to round-off. It stays exact for quadratics, and nearly so for polynomials of the degree.
  Quadrature rule(const std::array<Point, 3>& triangle, int degree) const;

 private:
  using Jet = Dual<2>;

  const Point& corner(int k) const { return corners_[k % corners_.size()]; }
  Jet fraction_along(int edge, const Point& x) const;
  std::vector<std::vector<Point>> smooth_pieces(std::vector<Point> outline) const;
  void preliminary(const Point& x, std::vector<Jet>& functions) const;

  std::vector<Point> corners_;
  std::vector<SideNode> side_nodes_;
  Dense coefficients_;
};

namespace detail {

/// Throws an InputError unless the nodes lie apart and strictly inside edges of a polygon with so many corners.
void check_side_nodes(std::vector<SideNode> side_nodes, int corners);

/// How far each vertex of a polygon stands out from the line through its neighbours, in units of the polygon's width.
/// It is negative at a re-entrant vertex.
std::vector<double> prominences(std::span<const Point> outline);
/// A vertex whose prominence is less lies on a straight side. Files are often written with seven digits.
inline constexpr double least_prominence = 1e-6;

}  // namespace detail
}  // namespace lobatto
