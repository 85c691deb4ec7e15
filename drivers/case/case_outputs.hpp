#pragma once

#include <lobatto/physics/extreme.hpp>
#include <lobatto/physics/singular_places.hpp>

#include "case/case_physics.hpp"

namespace lobatto::driver {

struct Output {
  /// What it is made of: values or gradients of the solution, or fluxes and the like that are had from the weak form.
  enum class Reads { values, gradients, residual };

  std::string name;
  Functional functional;
  const Value* entry = nullptr;
  Reads reads = Reads::values;
  std::optional<Point> at;
  std::optional<detail::Extreme> extreme;
  bool is_length = false;          ///< Its quantity is never negative, and is large wherever any component is.
  std::optional<Functional> size;  ///< Of the vector or tensor of which it is one component.

  /// An error names the entry. Collective.
  double value(const Problem& problem, const Field& u) const {
    return blaming(*entry, [&] { return functional(problem, u); });
  }
};

/// The [[output]] entries. Their selections add groups to the mesh. Collective.
std::vector<Output> read_outputs(const Value& settings, const Formulas& formulas, const Physics& physics, Mesh& mesh);

/// The greatest von Mises stress in a body.
Output largest_stress(const Elasticity& body, const Value& settings);

/// Refuses an output whose point lies outside the mesh, which by now has its final shape. Collective.
void check_points(const std::vector<Output>& outputs, const Mesh& mesh);

/// Has each extreme with a `radius` keep that far from the places.
void avoid_places(std::vector<Output>& outputs, const std::vector<detail::SingularPlace>& places);

}  // namespace lobatto::driver
