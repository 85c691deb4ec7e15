#pragma once

#include <map>

#include <lobatto/assembly/batch.hpp>

namespace lobatto::detail {

/// Jacobi's method on hexahedra, in a basis that suits it far better than the hierarchical one.
///
/// Along each of its own axes, an entity has the eigenfunctions of the line that its degree allows. Across, the linear
/// blending gives way to the one of least mass, which the modes inside each neighbouring edge, face and cell make up.
/// The diagonal is that of boxes with the cells' mean tangents.
class TensorSmoother {
 public:
  /// `means` holds, for each owned cell and component, the integrals of the pulled-back tangent's four diagonal
  /// entries. The numbering has all unknowns, and must outlive this. Collective.
  TensorSmoother(const Numbering& numbering, const std::vector<bool>& fixed_rows, const Dense& means);

  /// Overwrites a residual, which is split among the ranks, with the correction on all local rows. Collective.
  void apply(std::span<float> r) const;

 private:
  using P = PackOf<float>;

  /// The entities of one dimension and degree.
  struct Kind {
    int modes = 0;  ///< Along each axis, those of the ends included.
    AxisMap<float> to_modes, to_eigenfunctions;
    std::vector<std::array<float, 2>> blending;  ///< For each inner mode, its part in the functions of the two ends.
    std::vector<int> inner_places, outer_places;
    std::vector<std::pair<BatchRows<float>, BatchRows<float>>> batches;  ///< The rows at those places.
  };

  Kind& kind_of(int dimension, int degree);
  void add_entity(int dimension, int degree, std::span<const SignedRow> closure);
  void to_new_basis(int dimension, const Kind& kind, float* r) const;
  void to_old_basis(int dimension, const Kind& kind, float* z) const;

  const Numbering& numbering_;
  Arena arena_;
  std::map<std::pair<int, int>, Kind> kinds_;  ///< By dimension and degree.
  std::vector<float> inverse_diagonal_;
  std::vector<SignedRow> picked_;
  mutable std::array<std::vector<P>, 3> work_;
};

}  // namespace lobatto::detail
