#pragma once

#include <lobatto/adapt/diagnosis.hpp>
#include <lobatto/mesh/refinement/sheets.hpp>

namespace lobatto::detail {

/// Grades whole sheets toward those vertices, edges and faces with `layers` that they can serve at little cost, and
/// clears their layers. The cells stay products, so those of a sheet that do not need the cut get hardly any modes
/// across it. In a solid, a sheet that does not yet pay its `price` waits. Returns RefinementPlan::sheet_layers.
/// Collective.
ByEnd<int> grade_by_sheets(const Mesh& mesh, const Sheets& sheets, std::span<const CellDiagnosis> cells, double price,
                           std::vector<int>& layers);

}  // namespace lobatto::detail
