#pragma once

#include <lobatto/space/field.hpp>

namespace lobatto::detail {

/// Shares the error of each owned hexahedron among the modes that `space` lacks, with no matrices. Entry
/// [mode * components + component] is for the space of the error, which has tensor polynomials. Collective.
std::vector<double> tensor_gains(const Space& space, const Field& error, std::span<const double> cell_errors);

}  // namespace lobatto::detail
