#pragma once

#include <optional>

#include <lobatto/assembly/problem.hpp>

#include "support/value.hpp"

namespace lobatto::driver {

/// What a run may use, and a model of what it will: a cell costs a fixed amount, and a multiple of its element matrix.
class Memory {
 public:
  /// Measures what is free for all ranks together, within the limits of the process and its control group. Collective.
  Memory(MPI_Comm comm, int components);
  /// The same for a problem, which may be one that is solved without matrices.
  Memory(MPI_Comm comm, const Problem& problem);

  /// Refuses a number of cells that cannot fit even at the least cost, and blames `cause`.
  void require(double cells, Shape shape, int degree, const Value& cause) const;
  /// The same for a mesh after uniform refinements.
  void require(const Mesh& mesh, int refinements, int degree, const Value& cause) const;
  /// The same for a space. Collective.
  void require(const Space& space, const Value& cause) const;

  /// The unknowns that an adaptive run can reach from this space, with room for the estimate. Collective.
  GlobalId affordable_dofs(const Space& start, int max_degree) const;

 private:
  double least_cell_bytes(int modes, bool matrix_free = false) const;
  void require_bytes(double bytes, double cells, const Value& cause) const;

  double bytes_ = 0;
  int components_ = 1;
  std::optional<Problem> problem_;
};

}  // namespace lobatto::driver
