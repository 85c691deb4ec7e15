#pragma once

#include <lobatto/core/dense.hpp>
#include <lobatto/space/layout.hpp>

namespace lobatto::detail {

/// Turns a tangent, laid out as in Integrand, into that of the norm in which several fields are measured.
///
/// Each field keeps the couplings among its own gradients, and the size of each value's coupling with itself. A value
/// that the factor b couples both ways with a gradient of another field, whose stiffness is a, gains the weight
/// b^2 / a. So a pressure counts as p^2 / viscosity. A component that is left with nothing inside a cell has the
/// weight 1.
void to_field_norm(const Layout& layout, bool in_cell, Dense& tangent);

}  // namespace lobatto::detail
