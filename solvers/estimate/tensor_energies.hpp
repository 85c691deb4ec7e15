#pragma once

#include <lobatto/space/field.hpp>

namespace lobatto::detail {

/// Estimate::energies with no matrices, from a `better` solution on tensor hexahedra. A model of each mode's energy is
/// scaled so that those which `space` lacks share the error of each owned cell. Collective.
std::vector<double> tensor_energies(const Space& space, const Field& better, std::span<const double> cell_errors);

}  // namespace lobatto::detail
