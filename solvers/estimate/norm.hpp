#pragma once

#include <vector>

#include <lobatto/assembly/problem.hpp>

namespace lobatto::detail {

/// The energy norm in which the errors of a solution are measured, and the solution's own size.
///
/// Components that the tangent does not couple through their gradients form separate groups, as do a space's fields. A
/// weak group is weighted up, so that a relative error holds for it too. Every call is collective.
class ErrorNorm {
 public:
  ErrorNorm(const Problem& problem, const Field& solution);

  /// The root of the solution's energy. Under a thermal strain, that of its stress.
  double size() const { return size_; }
  /// About the norm of what rounding the solution's coefficients changes.
  double noise() const { return noise_; }
  /// The factor on the energy of each component.
  const std::vector<double>& weights() const { return weights_; }

  /// For each owned cell, its part of the squared norm of a field in any space of the mesh.
  std::vector<double> cells(const Field& error) const;

 private:
  std::vector<double> group_cells(const Field& field, int group) const;

  Problem problem_;
  Field solution_;
  std::vector<int> groups_;
  std::vector<double> weights_;
  double size_ = 0, noise_ = 0;
};

/// For each component, the first one of its group. Collective.
std::vector<int> component_groups(const Problem& problem, const Field& state);

/// a - b, in the space of a.
Field difference(Field a, const Field& b);

/// The sum over all ranks of an array by owned cell. Collective.
double total(const Mesh& mesh, std::span<const double> cells);

/// The work of forces that are the same on all ranks that hold an unknown. Collective.
double work_on(const Field& field, std::span<const double> forces);

}  // namespace lobatto::detail
