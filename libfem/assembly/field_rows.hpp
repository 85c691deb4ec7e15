#pragma once

#include <petscis.h>

#include <vector>

#include <lobatto/assembly/numbering.hpp>
#include <lobatto/assembly/problem.hpp>

namespace lobatto::detail {

using OwnedIs = Handle<IS, ISDestroy>;

/// For each field of the numbering's layout, the global numbers of its owned rows. Collective.
std::vector<OwnedIs> field_rows(const Numbering& numbering);

/// The highest dimension of the entities whose unknowns are all rows of the skeleton: that of the facets, unless a
/// field that would be eliminated inside the cells is a multiplier, which its own equation does not contain.
/// Collective.
int skeleton_dimension(const Problem& problem, const Field& state);

}  // namespace lobatto::detail
