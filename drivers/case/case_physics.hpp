#pragma once

#include <variant>

#include <lobatto/physics/elasticity.hpp>
#include <lobatto/physics/scalar.hpp>

#include "case/formulas.hpp"

namespace lobatto::driver {

using Physics = std::variant<ScalarEquation, Elasticity>;

/// [physics], [[region]], [[boundary]] and [exact]. Their selections add groups to the mesh. Collective.
Physics read_physics(const Value& settings, const Formulas& formulas, Mesh& mesh);

/// A formula for each component, or none.
std::vector<Formula> exact_solution(const Physics& physics);

}  // namespace lobatto::driver
