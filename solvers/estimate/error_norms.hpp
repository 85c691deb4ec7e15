#pragma once

#include <vector>

#include <lobatto/assembly/problem.hpp>

namespace lobatto {

/// The size of an error. `relative` is not a number if the field that it relates to is zero.
struct Magnitude {
  double absolute = 0;
  double relative = 0;
};

/// The norms of e = u - u_h, each also over the same norm of u:
///
///     energy^2 = a(e, e),    l2^2 = integral of |e|^2,    h1^2 = l2^2 + integral of |grad e|^2,
///
/// where a is the tangent of the problem.
struct ErrorNorms {
  Magnitude energy;  ///< Without convection.
  Magnitude h1;      ///< The full norm.
  Magnitude l2;
};

/// The true error of a field, with a formula for each component of the solution. Collective.
ErrorNorms error_norms(const Problem& problem, const Field& field, const std::vector<Formula>& exact);

}  // namespace lobatto
