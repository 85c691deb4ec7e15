#pragma once

#include <functional>
#include <span>

#include <lobatto/assembly/problem.hpp>
#include <lobatto/space/cell_values.hpp>

namespace lobatto::detail {

/// Calls visit(values, jets, tangent) at one point in each owned cell. Collective.
void at_centres(const Problem& problem, const Field& state,
                const std::function<void(const CellValues&, const Dense&, std::span<const double>)>& visit);

}  // namespace lobatto::detail
