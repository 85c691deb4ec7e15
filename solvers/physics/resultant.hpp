#pragma once

#include <lobatto/physics/functional.hpp>

namespace lobatto::detail {

/// The forces on some facets, edges or vertices, as boundary_flux() and reaction() sum them.
struct Forces {
  Selection on;
  bool with_loads = true;  ///< Else only those of the supports.
  /// With loads, facets inside the mesh are a cut, and their normal is the one that points this way. If it is empty,
  /// that is the first axis which all of them face.
  std::vector<Coefficient> normal;
};

Functional total_force(const Forces& forces, int component);

/// A component of the integral of (x - about) x force, for a field with a component for each axis.
Functional total_moment(const Forces& forces, const Point& about, int axis);

}  // namespace lobatto::detail
