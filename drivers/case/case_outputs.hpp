#pragma once

#include "case/case_physics.hpp"

namespace lobatto::driver {

struct Output {
  std::string name;
  Functional functional;
  const Value* entry = nullptr;
  std::optional<Point> at;

  /// An error names the entry. Collective.
  double value(const Problem& problem, const Field& u) const {
    return blaming(*entry, [&] { return functional(problem, u); });
  }
};

/// The [[output]] entries. Their selections add groups to the mesh. Collective.
std::vector<Output> read_outputs(const Value& settings, const Formulas& formulas, const Physics& physics, Mesh& mesh);

/// Refuses an output whose point lies outside the mesh, which by now has its final shape. Collective.
void check_points(const std::vector<Output>& outputs, const Mesh& mesh);

}  // namespace lobatto::driver
