#pragma once

#include <lobatto/assembly/sparse_matrix.hpp>

namespace lobatto::detail {

/// assemble_sparse() on a periodic mesh, where no rank knows the whole pattern of the rows on a side. Collective.
OwnedMat assemble_joined(const CellMatrices& cells);

}  // namespace lobatto::detail
