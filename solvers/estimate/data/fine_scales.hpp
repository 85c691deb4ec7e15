#pragma once

#include <functional>

#include <lobatto/estimate/data/box_values.hpp>

namespace lobatto::detail {

/// How a material resists one component of a field at a point: the diagonal of its tangent.
struct Medium {
  Point stiffness;  ///< Along each axis.
  double reaction = 0;

  /// The least stiffness of a system stands for all, since its components can turn to the softest direction.
  static Medium of(std::span<const double> tangent, int components, int component, int dimension);
  double along(const Point& gradient) const;
};

/// The energy of the response to the part of some data that the polynomial through a patch's Gauss points lacks.
///
/// Halving a box uncovers a difference d from the polynomial of the box before. That difference oscillates with a
/// wavenumber k that the spacing of the points gives, so a medium with the stiffness a and the reaction c answers it
/// locally. With s = a k^2 + c the energy is the integral of d^2 / s for a source, of d^2 / sqrt(a s) for a load on a
/// facet, and of d^2 sqrt(a s) for a prescribed value.
struct FineScales {
  enum class Kind { source, load, value };
  Kind kind = Kind::source;
  /// The data on the box that has been placed: a row for each component, and a column for each point.
  std::function<Dense(const PatchBox&)> data;
  std::function<Medium(int component, int point)> medium;
  std::span<const double> weights;  ///< Of the components.

  double energy(BoxValues& values, std::span<const PatchBox> boxes) const;
};

}  // namespace lobatto::detail
