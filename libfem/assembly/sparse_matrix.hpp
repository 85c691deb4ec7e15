#pragma once

#include <petscmat.h>

#include <lobatto/assembly/cell_matrices.hpp>

namespace lobatto::detail {

using OwnedMat = Handle<Mat, MatDestroy>;

/// The sum of the cells' matrices as an AIJ matrix, allocated exactly. Collective.
OwnedMat assemble_sparse(const CellMatrices& cells);

}  // namespace lobatto::detail
