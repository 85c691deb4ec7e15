#pragma once

#include <petscis.h>

#include <vector>

#include <lobatto/assembly/numbering.hpp>

namespace lobatto::detail {

using OwnedIs = Handle<IS, ISDestroy>;

/// For each field of the numbering's layout, the global numbers of its owned rows. Collective.
std::vector<OwnedIs> field_rows(const Numbering& numbering);

}  // namespace lobatto::detail
