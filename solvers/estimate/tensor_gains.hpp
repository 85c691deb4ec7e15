#pragma once

#include <lobatto/space/field.hpp>

namespace lobatto::detail {

/// Shares the error of each owned hexahedron among the modes that `space` lacks, with no matrices. The
/// result is laid out as the error, whose space has tensor polynomials. Collective.
std::vector<double> tensor_gains(const Space& space, const Field& error, std::span<const double> cell_errors);

}  // namespace lobatto::detail
