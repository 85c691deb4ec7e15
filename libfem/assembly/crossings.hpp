#pragma once

#include <lobatto/assembly/problem.hpp>
#include <lobatto/mesh/topology/periods.hpp>

namespace lobatto::detail {

/// How a problem's components change from one place of a periodic mesh to its copy: u' = turn u + jump. The turn acts
/// on the first components, one for each axis.
struct Crossing {
  Matrix3 turn = identity;
  std::vector<double> jump;
};

/// Whether some component is free on some periodic facet. If none is, the periods change nothing. Collective.
bool has_free_sides(const Problem& problem, const Mesh& mesh);

/// Whether some period turns the problem's first components. Throws an InputError if the problem should have said.
/// Collective.
bool has_turning_vector(const Problem& problem, const Mesh& mesh);

/// As Space::halo(1), but the modes of periodic copies are ghosts of their originals'. Collective.
Halo joined_halo(const Space& space);

class Crossings {
 public:
  /// Throws an InputError unless each jump is on whole sides of periods. Collective.
  Crossings(const Problem& problem, const Mesh& mesh);

  Crossing along(Path path) const;

 private:
  int components_;
  std::vector<Crossing> sides_;  ///< From each to the opposite one.
};

}  // namespace lobatto::detail
