#pragma once

#include <lobatto/mesh/refinement/refine_marked.hpp>

/// Undoing the cuts that were made with RefinementPlan::remembers.
namespace lobatto::detail {

/// A rank for each owned cell, with which the parts of each cut that could be undone lie together. Collective.
std::vector<int> sibling_ranks(const Mesh& mesh);

/// Undoes the last cut of those owned cells that are `willing`, where all parts of it are, lie on one rank, and are
/// neither cut nor replaced by transition cells. Layers of grading and cuts of solids go only together with those that
/// share their vertices. The new mesh is Refinement::fine, and the old one if nothing was undone. Collective.
Refinement coarsen(const Mesh& mesh, const std::vector<bool>& willing);

/// The way back, for transfers.
Refinement reversed(const Refinement& refinement);

}  // namespace lobatto::detail
