#pragma once

#include <optional>

#include <lobatto/algebra/coarse/patch_smoother.hpp>
#include <lobatto/algebra/coarse/vertex_solver.hpp>

namespace lobatto::detail {

/// An approximate inverse of a definite matrix on vertices, edges and perhaps some functions of faces: a factorisation
/// if it is small, and otherwise a two-level cycle of smoothing on all rows around a solve on those of the vertices.
/// Collective.
class CoarseSolver {
 public:
  /// The numbering of `cells` must outlive this. `cell_work` counts the operations that made them, on all ranks.
  CoarseSolver(const CellMatrices& cells, const Physics& physics, double cell_work = 0);

  /// Null if the solver has no need of it.
  Mat matrix() const { return direct_ ? direct_->matrix() : Mat{matrix_}; }
  void apply(Vec b, Vec x) const;

 private:
  /// The largest eigenvalue of the smoother times the matrix.
  double smoother_radius(const Numbering& numbering) const;

  std::optional<DirectSolver> direct_;  ///< Or else the rest.
  OwnedMat matrix_;
  std::optional<VertexSolver> vertices_;
  std::optional<PatchSmoother> smoother_;
  std::vector<double> dampings_;  ///< Of each step of smoothing.
  OwnedVec defect_, step_;
};

}  // namespace lobatto::detail
