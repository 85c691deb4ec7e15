#pragma once

#include <lobatto/assembly/sparse_matrix.hpp>

namespace lobatto::detail {

/// The sum over the vertices of the inverse of a matrix on the vertex and the edges that end there.
///
/// A vertex must be relaxed together with its edges: in 3D a spike there has p^2 times less energy than the vertex's
/// own function. Collective.
class PatchSmoother {
 public:
  /// Throws a NumericalError if the matrix is not positive definite.
  PatchSmoother(const Numbering& numbering, Mat matrix);

  void apply(Vec r, Vec z) const;

 private:
  struct Patch {
    std::span<Index> rows;  ///< Positions in `gathered_`.
    const float* entries;   ///< The inverse of the Cholesky factor, by rows.
  };

  /// Sets the entries of a run of patches, given their rows in a sequential matrix.
  void factor(Mat matrix, std::span<const std::vector<PetscInt>> rows_of_patches, Patch* patch);

  Arena arena_;
  std::vector<Patch> patches_;
  OwnedVec gathered_, summed_;  ///< On the rows of the owned vertices' patches.
  Handle<VecScatter, VecScatterDestroy> scatter_;
};

}  // namespace lobatto::detail
