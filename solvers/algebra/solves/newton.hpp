#pragma once

#include <lobatto/algebra/solve.hpp>
#include <lobatto/assembly/constraints.hpp>

namespace lobatto::detail {

/// Solves a nonlinear problem by SNES, from solution.field, which has the prescribed values. Each step is a
/// LinearSystem's solve. Collective.
void newton(const Problem& problem, const Constraints& constraints, const SolveOptions& options, Solution& solution);

}  // namespace lobatto::detail
