#pragma once

#include <lobatto/space/interpolate.hpp>

namespace lobatto::detail {

/// Samples a field in the owned cells of another mesh, which may be distributed differently. Runs `work` twice: first
/// to learn where it samples, and then with the field's values there. Collective.
void with_values_of(const Field& field, const Mesh& mesh, const std::function<void(const Sampler&)>& work);

}  // namespace lobatto::detail
