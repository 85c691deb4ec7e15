#pragma once

#include <lobatto/algebra/krylov.hpp>
#include <lobatto/assembly/constraints.hpp>

namespace lobatto::detail {

/// What a preconditioner needs to know of a problem beyond its matrix.
struct Physics {
  const Constraints& constraints;
  const std::vector<Problem::Motion>& motions;  ///< Those of low energy, which AMG must represent.
  std::string prefix;                           ///< For PETSc options.
};

/// An approximate inverse of a definite matrix on vertices and edges: a factorisation if it is small, and otherwise
/// smoothing on all rows around AMG on those of the vertices. Collective.
class CoarseSolver {
 public:
  CoarseSolver(const CellMatrices& cells, const Physics& physics);

  Mat matrix() const { return matrix_; }
  void apply(Vec b, Vec x) const;

 private:
  OwnedMat matrix_;
  OwnedKsp ksp_;
};

}  // namespace lobatto::detail
