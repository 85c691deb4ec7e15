#pragma once

#include <string>
#include <vector>

#include <lobatto/space/field.hpp>

namespace lobatto::detail {

/// A field carried to another mesh of the same body.
struct Remapped {
  Field field;
  double misfit = 0;          ///< In L2, relative to the field's distance from its mean.
  std::vector<double> parts;  ///< For each owned cell, its part of the squared misfit.
};

/// Interpolates at ever higher degrees, until the misfit is within the tolerance or the degree is at its limit. The two
/// meshes may be distributed differently, and their boundaries miss each other by a little. Collective.
Remapped remap(const Field& field, const Mesh& mesh, double tolerance);

/// The same function on a mesh that can hold it, such as a refinement of its own. Otherwise it throws an InputError,
/// which calls the field by `name`. Collective.
Field follow(const Field& field, const Mesh& mesh, const std::string& name);

}  // namespace lobatto::detail
