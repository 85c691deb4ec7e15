#pragma once

#include <lobatto/mesh/mesh.hpp>

namespace lobatto {

/// The mesh with every cell subdivided `times` times. Groups and geometry are inherited. Collective.
Mesh refine(const Mesh& mesh, int times = 1);

}  // namespace lobatto
