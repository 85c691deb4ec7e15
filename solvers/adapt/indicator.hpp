#pragma once

#include <span>

#include <lobatto/estimate/estimate.hpp>

/// Steering by numbers that a caller gives for the cells. Every call is collective.
namespace lobatto::detail {

/// Makes the gains of entities agree with the errors of their cells.
void follow_cells(const Mesh& mesh, Estimate& estimate);

/// Shares an estimate's error among the cells as the squares of their indicators, unless all of those are zero. Throws
/// an InputError if there is not a finite one for each owned cell.
void steer_by(const Mesh& mesh, std::span<const double> indicators, Estimate& estimate);

}  // namespace lobatto::detail
