#pragma once

#include <memory>
#include <vector>

#include <lobatto/space/coefficient.hpp>
#include <lobatto/space/tensor_sums.hpp>

namespace lobatto::detail {

class PrismSums;
class TetrahedronSums;

/// The owned cells, sorted by degree and shape so that neighbours in the list share their tables.
std::vector<Index> cells_by_degree(const Space& space);

/// The shape functions and the geometry of one cell at a time, at the points of a rule.
///
/// Jets have a column for each point, and four rows for each component: the value, then the gradient.
class CellValues {
 public:
  explicit CellValues(Space space) : space_(std::move(space)) {}

  void enter(Index cell);

  const Space& space() const { return space_; }
  Index cell() const { return cell_; }
  const ReferenceCell& reference() const { return *reference_; }
  const Element& element() const { return element_; }
  const ElementBasis& functions() const { return functions_; }
  const std::vector<Index>& modes() const { return modes_; }
  bool is_affine() const { return affine_; }
  /// The diagonal of the box round the cell's vertices, over that of the mesh.
  double relative_size() const;

  /// The degree of a rule for the product of two shape functions with smooth data. On large cells it is raised, so that
  /// a narrow feature of the data cannot hide between the points.
  int data_degree() const;

  /// Puts a rule on an entity of the cell. Normals are those of `facet`, which by default is the entity if it is one.
  void place(int entity, int degree, int facet = -1);
  /// The same for any rule in the cell's coordinates, on the cell or on a facet. Its table is not kept.
  void place(const Quadrature& rule, int facet = -1);

  const Quadrature& rule() const { return *rule_; }
  int point_count() const { return rule_->size(); }
  Sites sites() const { return {&space_.mesh(), cell_, rule_->points, mapped_.positions, normals_}; }
  /// For integrals in space, over the cell or a facet; on lower entities they are the rule's own.
  std::span<const double> weights() const { return weights_; }
  const Matrix3& inverse_jacobian(int point) const { return inverses_[affine_ ? 0 : point]; }
  /// The measure of an affine cell over that of its reference cell.
  double volume_ratio() const { return std::abs(determinant(mapped_.jacobians[0])); }
  /// All of functions().basis, laid out as in Tabulation.
  const Dense& table() const;
  /// The factor of that table along each axis, if it is a product. Otherwise null.
  const LineTable* line() const { return line_; }
  /// Likewise the two factors of a prism's.
  const PrismSums* prism() const { return is_extruded_ ? prism_.get() : nullptr; }

  /// The coefficients of a field on the cell: entry [function * components + component].
  void gather(const Field& field, std::vector<double>& coefficients) const;
  /// The jets of the function with such coefficients.
  void sample(std::span<const double> coefficients, Dense& jets);
  /// Adds the integral of terms . jet of v, for each shape function v and component, to `result`.
  void test(const Dense& terms, std::span<double> result);

 private:
  void measure(int entity, int facet);

  Space space_;
  Index cell_ = -1;
  const ReferenceCell* reference_ = nullptr;
  Element element_;
  ElementBasis functions_;
  std::vector<Index> modes_;
  bool affine_ = false;

  const Quadrature* rule_ = nullptr;
  const LineTable* line_ = nullptr;
  mutable std::shared_ptr<const Dense> table_;  ///< Fetched when first needed.
  TensorSums sums_;
  std::shared_ptr<PrismSums> prism_;
  std::shared_ptr<TetrahedronSums> tetrahedron_;
  bool is_extruded_ = false, is_layered_ = false;  ///< Whether one of those two serves.
  MappedPoints mapped_;
  std::vector<Matrix3> inverses_;
  std::vector<Point> normals_;
  std::vector<double> weights_;
  Dense by_point_, by_function_;  ///< With a column for each component.
};

}  // namespace lobatto::detail
