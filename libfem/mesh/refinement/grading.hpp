#pragma once

#include <lobatto/mesh/refinement/forest.hpp>

/// Layers of a geometric mesh, toward vertices, edges, faces and the sides of sheets.
namespace lobatto::detail {

/// Cuts the sheets that the plan grades. It comes before any other cut. Collective.
void grade_sheets(Forest& forest, const Mesh& mesh, const RefinementPlan& plan);

/// Grades toward the entities with Mark::grade, on which all ranks agree. The forest must be balanced. Collective.
void grade_to_marks(Forest& forest, const Mesh& mesh, const RefinementPlan& plan);

/// The same by bisection alone, and toward the vertices of those entities. The forest is left unbalanced.
void bisect_to_marks(Forest& forest, const Mesh& mesh, const RefinementPlan& plan);

}  // namespace lobatto::detail
