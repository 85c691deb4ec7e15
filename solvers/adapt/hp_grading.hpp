#pragma once

#include <lobatto/adapt/hp_cuts.hpp>

namespace lobatto::detail {

/// A bit for each direction of a cell that does not run along one of its vertices, edges or faces.
unsigned directions_across(Shape shape, int entity);

/// For each local entity, how many layers of a geometric mesh to add toward it: the error of a marked cell gathers
/// there and decays slowly. Only vertices, edges and faces of the mesh as given qualify, since corners, interfaces,
/// layers and changes of condition all lie there. `rough` is nonzero for the cells that would else be split.
/// Collective.
std::vector<int> grading_layers(const Mesh& mesh, std::span<const CellDiagnosis> cells, std::span<const unsigned> rough,
                                const CutRules& rules);

}  // namespace lobatto::detail
