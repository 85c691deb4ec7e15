#pragma once

#include <variant>

#include <lobatto/physics/elasticity.hpp>
#include <lobatto/physics/scalar.hpp>

#include "case/formulas.hpp"

namespace lobatto::driver {

using Physics = std::variant<ScalarEquation, Elasticity>;

/// The facets, edges and vertices that select_places() finds, as one selection. Collective.
Selection select_entities(const Value& entry, const Formulas& formulas, Mesh& mesh);

/// [physics], [[region]], [[boundary]] and [exact]. Their selections add groups to the mesh. Collective.
Physics read_physics(const Value& settings, const Formulas& formulas, Mesh& mesh);

/// Where a [[boundary]] entry acts, and how.
struct Condition {
  Selection on;
  int dimension = 0;      ///< Of the entities, for Mesh::select(). An entry has a Condition for each of its groups.
  bool supports = false;  ///< By a value, a plane of symmetry, a spring or a Robin coefficient.
  bool loads = false;     ///< By a traction, a pressure, a force or a flux.
  std::string label;      ///< The settings, as "pressure = 100".
  int boundary = 0;       ///< The position among the physics' boundaries.
};

/// For a case that read_physics() has read. Collective.
std::vector<Condition> read_conditions(const Value& settings, const Physics& physics, const Mesh& mesh);

/// A formula for each component, or none.
std::vector<Formula> exact_solution(const Physics& physics);

}  // namespace lobatto::driver
