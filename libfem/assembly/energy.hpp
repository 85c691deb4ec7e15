#pragma once

#include <vector>

#include <lobatto/assembly/problem.hpp>

namespace lobatto::detail {

/// `stated` takes TermOptions::energy where there is one. That suits a solution, and not a difference of two.
enum class Energy { of_tangent, stated };

/// For each owned cell, its part of the squared energy norm of `field`, that of its boundary facets included. The norm
/// is that of the problem's tangent at `state`, without convection. Both fields are in one space. Collective.
std::vector<double> cell_energies(const Problem& problem, const Field& state, const Field& field,
                                  Energy kind = Energy::of_tangent);

/// The energy norm itself. Collective.
double energy_norm(const Problem& problem, const Field& state, const Field& field);

}  // namespace lobatto::detail
