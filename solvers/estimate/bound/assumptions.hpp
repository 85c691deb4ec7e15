#pragma once

#include <string>
#include <vector>

#include <lobatto/assembly/problem.hpp>

namespace lobatto::detail {

/// What the bound needs to know of a problem that meets its assumptions.
struct Certifiable {
  std::vector<Matrix3> diffusion;  ///< For each local cell, with the identity on an unused axis.
  std::vector<int> prescription;   ///< For each local entity, the last one whose facets hold it, or -1.
};

/// Checks the assumptions. Collective.
Certifiable certifiable(const Problem& problem, const Space& space);

/// Throws the InputError for an assumption that fails.
[[noreturn]] void refuse_bound(const std::string& assumption, const std::string& finding);

/// Points of a straight cell, on an entity's rule. They last until the next call.
class RulePlacer {
 public:
  explicit RulePlacer(Mesh mesh) : mesh_(std::move(mesh)) {}

  Sites place(Index cell, int entity, int degree);
  Sites place(Index cell, std::span<const Point> reference);
  const Matrix3& jacobian() const { return mapped_.jacobians[0]; }

 private:
  Mesh mesh_;
  MappedPoints mapped_;
  std::vector<Point> normals_;
};

}  // namespace lobatto::detail
