#pragma once

#include <vector>

#include <lobatto/assembly/problem.hpp>

namespace lobatto::detail {

/// A Problem::Load on each of some vertices, or per length along edges.
struct ConcentratedLoad {
  Selection on;
  int dimension = 0;
  std::vector<Coefficient> density;  ///< For each component. None is a field.

  void operator()(const Space& space, std::span<double> load) const;
};

/// The dimension of the entities that take a load on a selection: the highest that each of its groups holds, which must
/// be the same for all. `key` is for messages. Collective.
int loaded_dimension(const Mesh& mesh, const Selection& on, const std::string& key);

/// The number of the selected vertices, or the length of the edges. Collective.
double concentrated_measure(const Mesh& mesh, const Selection& on, int dimension);

}  // namespace lobatto::detail
