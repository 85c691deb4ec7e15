#pragma once

#include <array>
#include <span>

#include <lobatto/core/dual.hpp>
#include <lobatto/mesh/mesh.hpp>

namespace lobatto::detail {

/// A function of the reference coordinates at one point, with its gradient.
using Jet = Dual<3>;
using Corners = std::array<Point, max_cell_vertices>;

/// A map at one point. Entry [i][j] of the Jacobian is dx_i / dxi_j.
struct Image {
  Point position;
  Matrix3 jacobian;

  /// Adds the term f x.
  void add(const Jet& f, const Point& x) {
    position += f.value * x;
    for (int i = 0; i < 3; ++i) jacobian[i] += x[i] * f.slope;
  }
};

inline Vector<Jet, 3> coordinates(const Point& x) {
  return {Jet::variable(x[0], 0), Jet::variable(x[1], 1), Jet::variable(x[2], 2)};
}

/// The point, moved off the apex of a pyramid along its axis, so that the pyramid's rational functions have a value.
Point off_apex(Shape shape, const Point& x);

/// The shape functions of lowest order.
std::array<Jet, max_cell_vertices> vertex_functions(Shape shape, const Point& x);

/// The map of lowest order that takes the reference vertices to `corners`. Unused columns of the Jacobian are zero.
class VertexMap {
 public:
  VertexMap(Shape shape, const Corners& corners);

  Image operator()(const Point& at) const {
    if (shape_ == Shape::pyramid) return on_pyramid(at);
    const auto [x, y, z] = at.entries;
    const Point twist = xy_ + z * xyz_, across = edges_[1] + z * yz_;
    const Point along_x = edges_[0] + z * xz_ + y * twist, along_z = edges_[2] + x * xz_ + y * (yz_ + x * xyz_);
    return {origin_ + (x * along_x + y * across + z * edges_[2]),
            transpose(Matrix3{along_x, across + x * twist, along_z})};
  }
  void operator()(std::span<const Point> points, MappedPoints& result) const;

 private:
  Image on_pyramid(const Point& at) const;

  // The coefficients of the monomials. As differences, they stay accurate in a small cell far from the origin.
  Shape shape_;
  Point origin_;
  Matrix3 edges_;  ///< As rows.
  Point xy_, xz_, yz_, xyz_;
};

inline Image vertex_map(Shape shape, const Corners& corners, const Point& x) { return VertexMap(shape, corners)(x); }

/// The edges from vertex 0 along the reference axes, as columns: the Jacobian if that map is affine.
Matrix3 edge_matrix(Shape shape, const Corners& corners);

/// Whether that map is affine, up to the round-off in the files that mesh generators write.
bool is_affine(Shape shape, const Corners& corners);

/// The greatest distance of a vertex from vertex 0.
double extent(Shape shape, const Corners& corners);

Corners reference_corners(Shape shape);

/// The reference entity whose vertices are the bits of `mask`, or -1.
int entity_with_vertices(Shape shape, unsigned mask);

}  // namespace lobatto::detail
