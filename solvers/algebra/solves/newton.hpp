#pragma once

#include <lobatto/algebra/solve.hpp>
#include <lobatto/assembly/constraints.hpp>

namespace lobatto::detail {

/// Solves a nonlinear problem by SNES, from a guess. solution.field is that guess with the prescribed values. Each step
/// is a LinearSystem's solve. Collective.
void newton(const Problem& problem, const Field& guess, const Constraints& constraints, const SolveOptions& options,
            Solution& solution);

}  // namespace lobatto::detail
