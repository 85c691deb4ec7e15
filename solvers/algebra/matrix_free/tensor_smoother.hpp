#pragma once

#include <map>

#include <lobatto/assembly/batch.hpp>

namespace lobatto::detail {

/// Jacobi's method on hexahedra, in a basis that suits it far better than the hierarchical one.
///
/// Along each of its own axes, an entity has the eigenfunctions of the line that its degree there allows. Across, the
/// linear blending gives way to the one of least mass, which the modes inside each neighbouring edge, face and cell
/// make up. The diagonal is that of boxes with the cells' mean tangents.
class TensorSmoother {
 public:
  /// `means` holds, for each owned cell and component, the integrals of the pulled-back tangent's four diagonal
  /// entries. The numbering has all unknowns, and must outlive this. Collective.
  TensorSmoother(const Numbering& numbering, const std::vector<bool>& fixed_rows, const Dense& means);

  /// Overwrites a residual, which is split among the ranks, with the correction on all local rows. Collective.
  void apply(std::span<float> r) const;
  /// The three parts of that: a residual goes to the new basis, is scaled there, and comes back as a correction.
  void to_new_basis(std::span<float> r) const;
  void scale(std::span<float> r) const;
  void to_old_basis(std::span<float> z) const;
  /// If all entities have this degree, the new basis is a product of that of a line, which is given as for
  /// TensorOperator::set_other_basis().
  static Dense change_on_line(int degree);

 private:
  using P = PackOf<float>;

  /// The degrees of an entity along its axes, in the order of the cell's; then zeros.
  using Degrees = std::array<int, 3>;

  struct Axis {
    int modes = 0;  ///< Those of the ends included.
    AxisMap<float> to_modes, to_eigenfunctions;
    std::vector<std::array<float, 2>> blending;  ///< For each inner mode, its part in the functions of the two ends.
  };
  /// The entities that have the same degrees.
  struct Kind {
    std::vector<Axis> axes;
    std::vector<int> inner_places, outer_places;
    std::vector<std::pair<BatchRows<float>, BatchRows<float>>> batches;  ///< The rows at those places.
  };

  Kind& kind_of(const Degrees& degrees);
  void add_entity(const Degrees& degrees, std::span<const SignedRow> closure);
  static void map_inner(const Kind& kind, AxisMap<float> Axis::*map, P*& array, P*& spare);
  void to_new_basis(const Kind& kind, float* r) const;
  void to_old_basis(const Kind& kind, float* z) const;

  const Numbering& numbering_;
  Arena arena_;
  std::map<std::pair<int, Degrees>, Kind> kinds_;  ///< By dimension and degrees.
  std::vector<float> inverse_diagonal_;
  std::vector<SignedRow> picked_;
  mutable std::array<std::vector<P>, 3> work_;
};

}  // namespace lobatto::detail
