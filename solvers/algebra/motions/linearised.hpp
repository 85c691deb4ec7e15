#pragma once

#include <optional>

#include <lobatto/assembly/problem.hpp>

namespace lobatto::detail {

/// Whether a tangent at one point, of a state with `size` entries, is symmetric up to round-off.
bool is_symmetric_tangent(std::span<const double> tangent, int size);

/// How to make a linear term without loads out of any term.
struct Linearisation {
  std::optional<Field> state;  ///< Where the tangent is taken; by default at zero.
  double factor = 1;
  bool transposed = false;
};

Problem::Term linearised(const Problem::Term& term, const Linearisation& how);

/// The problem with its terms linearised, no loads, and zero for its prescribed values.
Problem linearised(const Problem& problem, const Linearisation& how = {});

}  // namespace lobatto::detail
