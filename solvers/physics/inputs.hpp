#pragma once

#include <span>
#include <string>
#include <vector>

#include <lobatto/assembly/problem.hpp>

/// What the built-in physics do alike with their coefficients and regions.
namespace lobatto::detail {

/// The coefficient, called by its key unless it has a name, and with a condition on its values.
Coefficient keyed(const Coefficient& coefficient, const std::string& key, const std::string& condition = "",
                  std::function<bool(double)> holds = {});
Coefficient positive(const Coefficient& coefficient, const std::string& key);
Coefficient not_negative(const Coefficient& coefficient, const std::string& key);

/// A vector with an entry for each axis. An empty one stands for zero.
std::vector<Coefficient> by_axis(const std::vector<Coefficient>& entries, const std::string& key, int dimension);

bool are_constant(std::span<const Coefficient> coefficients);
bool are_zero(std::span<const Coefficient> coefficients);

/// The coefficient as a formula, from which data that is "exact" can be derived.
Formula formula_of(const Coefficient& coefficient);

/// Refuses a load that needs an outward normal on facets inside the mesh. Collective.
void require_boundary(const Mesh& mesh, const Selection& facets, const std::string& key);
/// The same for each of the coefficients that reads the normal.
void require_boundary(const Mesh& mesh, const Selection& facets, std::span<const Coefficient> coefficients);

/// A material with the cells that have it.
template <class Material>
struct Zone {
  Selection cells;
  const Material* material;
};

/// Takes the groups of a later region out of a selection.
void exclude(Selection& cells, const Selection& later);

/// The default material, then that of each region. The zones are disjoint.
template <class Physics>
auto zones(const Physics& physics) {
  std::vector<Zone<typename Physics::Material>> result{{Selection(), &physics.material}};
  for (const auto& region : physics.regions) {
    for (auto& earlier : result) exclude(earlier.cells, region.on);
    result.push_back({region.on, &region.material});
  }
  return result;
}

}  // namespace lobatto::detail
