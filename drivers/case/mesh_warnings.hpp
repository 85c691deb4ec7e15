#pragma once

#include <optional>
#include <string>

#include <lobatto/mesh/mesh.hpp>

namespace lobatto::driver {

/// Of bodies that touch without being joined. Collective.
std::optional<std::string> contact_warning(const Mesh& mesh);

/// Of flat facets on a round part. Collective.
std::optional<std::string> faceting_warning(const Mesh& mesh);

}  // namespace lobatto::driver
