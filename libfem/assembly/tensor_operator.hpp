#pragma once

#include <map>
#include <tuple>

#include <lobatto/assembly/batch.hpp>

namespace lobatto::detail {

/// A symmetric tangent on one hexahedron, pulled back to the reference cube.
struct CubeTangent {
  int points = 0;            ///< Of the Gauss rule, along each axis.
  bool with_values = false;  ///< Whether a component has four entries, the value and the gradient, or the last three.
  /// A column for each entry of the lower triangle, row by row, and a row for each point, with its weight. A tangent
  /// that is constant has a single row, which is its integral.
  Dense entries;

  int per_component() const { return with_values ? 4 : 3; }
};

/// An operator on hexahedra that stores only its tangent at the Gauss points, and is applied by sum factorisation to a
/// pack of cells at a time. An edge or face of lower degree than its cell leaves some of the cell's modes at zero.
template <class T>
class TensorOperator {
 public:
  /// The numbering has all unknowns, and must outlive this.
  explicit TensorOperator(const Numbering& numbering) : numbering_(numbering) {}

  /// The tangent needs more points than the cell's degree.
  void add_cell(Index cell, const CubeTangent& tangent);
  /// Names a second basis, for cells of one degree: column j has the line's modes that make up its function j.
  void set_other_basis(const Dense& change);
  /// y += factor A x on the local rows, for this rank's cells. Not collective.
  void add_product(T factor, std::span<const T> x, std::span<T> y, bool in_other_basis = false) const;
  /// The bytes that add_product() reads, vectors aside.
  std::size_t bytes() const { return bytes_; }

 private:
  using P = PackOf<T>;

  /// What the cells of one kind share.
  struct Kind {
    int points = 0;
    bool with_values = false;
    std::vector<T> weights;  ///< Of the rule, if the tangent is constant.
    AxisMap<T> to_points, from_points, differentiate, integrate;
    std::vector<std::pair<BatchRows<T>, std::span<P>>> batches;  ///< With the tangent as [point][entry].
    AxisMap<T> other_to_points, other_from_points;
  };

  Kind& kind_of(int degree, const CubeTangent& tangent);
  /// Multiplies the jets, laid out as [component][derivative][point], by the tangent. Size is its order, or 0 for any.
  template <int Size>
  void apply_tangent(const Kind& kind, const P* tangent, P* jets) const;

  const Numbering& numbering_;
  Arena arena_;
  std::map<std::tuple<int, int, bool, bool>, Kind> kinds_;
  std::size_t bytes_ = 0;
  std::vector<SignedRow> rows_;
  mutable std::vector<P> work_, at_point_;
};

}  // namespace lobatto::detail
