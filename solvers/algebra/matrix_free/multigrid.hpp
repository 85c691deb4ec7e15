#pragma once

#include <deque>
#include <optional>

#include <lobatto/algebra/coarse/coarse_solver.hpp>
#include <lobatto/algebra/matrix_free/tensor_smoother.hpp>
#include <lobatto/assembly/tensor_operator.hpp>
#include <lobatto/space/tensor_sums.hpp>

namespace lobatto::detail {

/// A V-cycle on hexahedra over the degrees p, p / 2, ..., 1, with no matrix but the last, in single precision.
///
/// A level caps the degree of each entity, so its modes are the first of the level above. Each smooths by a Chebyshev
/// polynomial of the fourth kind in a TensorSmoother.
class Multigrid {
 public:
  /// The numbering has all unknowns. It and the constraints must outlive this. Collective.
  Multigrid(const Numbering& numbering, const Constraints& constraints);

  /// To be called for each owned cell before finish().
  void add_cell(Index cell, const CubeTangent& tangent);
  /// The greatest ratio, in any of this rank's cells, between the stiffness along two axes.
  double anisotropy() const { return anisotropy_; }
  /// Throws a NumericalError if the tangent at the state is not positive definite. Collective.
  void finish(const Problem& problem, const Field& state, const std::string& prefix);

  /// Collective.
  void apply(Vec r, Vec z);

 private:
  struct Level {
    explicit Level(const Numbering& numbering) : numbering(numbering), product(numbering) {}

    const Numbering& numbering;
    TensorOperator<float> product;
    std::optional<TensorSmoother> smoother;
    float radius = 0;          ///< A bound on the eigenvalues of the smoother times the operator.
    std::vector<Index> below;  ///< The row here of each row of the next level.
    // The residual is split among the ranks; the others hold all local rows.
    std::vector<float> residual, solution, step, smoothed;
    /// With one degree everywhere, the operator can be applied in the smoother's basis, which then holds these two.
    bool is_uniform = false;
    std::vector<float> own_residual, own_solution;
  };

  const CubeTangent& lumped(const CubeTangent& tangent, int points);
  void add_coarse_solver(const Problem& problem, const Field& state, const std::string& prefix);
  /// Adds to the solution, and leaves in `step` what the residual has yet to be updated for.
  static void smooth(Level& level);
  void cycle(std::size_t number);

  const Numbering& finest_;
  const Constraints& constraints_;
  std::deque<Numbering> coarser_;  ///< The last has only the free unknowns of the vertices.
  std::deque<Level> levels_;
  Dense means_;
  double anisotropy_ = 1;
  std::optional<CoarseSolver> coarse_;
  OwnedVec coarse_r_, coarse_z_;

  std::map<std::pair<int, int>, Dense> lumpings_;
  std::array<CubeTangent, 2> lumped_;
  TensorSums sums_;
  std::vector<double> rows_;
};

}  // namespace lobatto::detail
