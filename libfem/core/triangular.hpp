#pragma once

#include <lobatto/core/dense.hpp>

namespace lobatto::detail {

/// Overwrites a lower triangular matrix with its inverse.
void invert_lower(DenseView l);

}  // namespace lobatto::detail
