#pragma once

#include <lobatto/assembly/problem.hpp>

#include "case/formulas.hpp"
#include "support/console.hpp"

namespace lobatto::driver {

/// The mesh with the sides of the [[periodic]] entries joined. It must have its cracks and its exact geometry.
/// Collective.
Mesh with_periods(const Value& settings, const Formulas& formulas, Mesh mesh, Console& console);

/// The problem with the jumps of those entries, for that mesh or a refinement of it. Collective.
Problem with_jumps(const Value& settings, const Formulas& formulas, Mesh mesh, Problem problem);

}  // namespace lobatto::driver
