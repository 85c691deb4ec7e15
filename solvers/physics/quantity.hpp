#pragma once

#include <lobatto/physics/elasticity.hpp>

namespace lobatto::detail {

/// A number that a solution has at every point, such as a stress.
struct Quantity {
  int components = 1;  ///< It reads that many.
  bool reads_gradient = false;
  /// For the fields on a mesh. The density skips its slopes if they have no columns. Collective.
  std::function<Density(const Problem&, const Mesh&)> density;
};

/// Its mean over the cells that meet at a point.
Functional value_at(const Quantity& quantity, const Point& x);

Quantity value_quantity(int component);
Quantity gradient_quantity(int axis, int component = 0);
/// The length of a field with two or three components.
Quantity length_quantity(int components);
/// The length of the gradient of a scalar field.
Quantity slope_quantity();

/// A number that is made of the stress, or of the whole strain, of an elastic body.
struct TensorMeasure {
  enum class Of { stress, strain };
  enum class Kind { entry, principal, von_mises, norm };

  Of of = Of::stress;
  Kind kind = Kind::entry;
  int index = 0;  ///< Of an entry, in Voigt's order; or of a principal value, from the greatest down.
};
Quantity tensor_quantity(const Elasticity& body, const TensorMeasure& measure);

/// "principal_stress", "strain" and "principal_strain", to go beside stress_data(). Collective.
std::vector<VtkOptions::PointData> further_tensor_data(const Elasticity& body, const Problem& problem,
                                                       const Mesh& mesh);

}  // namespace lobatto::detail
