#pragma once

#include <lobatto/adapt/hp_cuts.hpp>

namespace lobatto::detail {

/// For each local entity, whether to grade the mesh toward it: the error of a marked cell gathers there and decays
/// slowly. Only vertices, edges and faces of the mesh as given qualify, since corners, interfaces, layers and changes
/// of condition all lie there. Those above `dimension` are left out. Collective.
std::vector<bool> grading_targets(const Mesh& mesh, std::span<const CellDiagnosis> cells, int dimension);

}  // namespace lobatto::detail
