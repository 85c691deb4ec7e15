#pragma once

#include <array>
#include <vector>

#include <lobatto/core/dense.hpp>
#include <lobatto/core/tensor.hpp>

namespace lobatto::detail {

/// The plane across an edge, or round a corner, with the polar angle 0 on the x axis.
struct Wedge {
  struct Sector {
    double end = 0;   ///< The angle at which the next one begins.
    Dense stiffness;  ///< Entry (2 i + j, 2 k + l) is the derivative of flux[i][j] by grad_u[k][l].
  };

  int components = 1;  ///< At most 3.
  std::vector<Sector> sectors;
  bool is_closed = false;       ///< It goes all the way round, and has no sides.
  std::array<Matrix3, 2> held;  ///< On each side, the projection onto the directions in which u is prescribed.
};

/// The least real part between 0 and 1 of the exponents a for which some r^a f(theta) solves the homogeneous equation
/// in the wedge; 1 if there is none. It is good to three digits.
double least_exponent(const Wedge& wedge);

/// Orthonormal bases of what some vectors span, and of the rest of the first `size` dimensions.
struct Split {
  std::vector<Point> spanned, rest;
};
Split split_directions(const std::vector<Point>& vectors, int size);

}  // namespace lobatto::detail
