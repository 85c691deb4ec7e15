#pragma once

#include <lobatto/space/space.hpp>

/// The modes of a discontinuous field: polynomials in the coordinates of the reference cell that are orthonormal in the
/// mean over it. They are sorted by total degree, so the first is 1.
namespace lobatto::detail {

/// Entry (q, k) is mode k at point q. The rule must be exact to twice the degree.
Dense cell_polynomials(Shape shape, int degree, const Quadrature& rule);

/// Entry (i, k) is the coefficient of a cell's shape function i in mode k. No edge may have a lower degree than this.
void expand_cell_polynomials(const Space& space, Index cell, int degree, Dense& result);

}  // namespace lobatto::detail
