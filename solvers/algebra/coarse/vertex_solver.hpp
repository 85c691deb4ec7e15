#pragma once

#include <lobatto/algebra/krylov/direct_solver.hpp>
#include <lobatto/assembly/constraints.hpp>

namespace lobatto::detail {

/// What a preconditioner needs to know of a problem beyond its matrix.
struct Physics {
  const Constraints& constraints;
  const std::vector<Problem::Motion>& motions;  ///< Those of low energy, which AMG must represent.
  std::string prefix;                           ///< For PETSc options.
  bool definite = true;
  bool is_hard = false;  ///< Its cells are thin or nearly incompressible, and need a richer coarse problem.
};

/// Factorises a matrix inside a preconditioner. Throws a NumericalError if that breaks down. Collective.
void factorise_coarse(std::optional<DirectSolver>& solver, const CellMatrices& cells, const Physics& physics,
                      const std::string& prefix);

/// An approximate inverse of the block of a matrix that belongs to the vertices. In a hierarchical basis that is a
/// matrix of lowest order, which suits AMG; a small one is factorised. Collective.
class VertexSolver {
 public:
  VertexSolver(const CellMatrices& cells, const Physics& physics);

  /// Adds the solution for the vertex rows of r to those of z.
  void add(Vec r, Vec z) const;

 private:
  CellMatrices vertex_blocks(const CellMatrices& cells) const;
  void use_amg(const Physics& physics);

  Numbering vertices_;  ///< With all components, so that AMG finds whole blocks. A fixed one is decoupled.
  std::vector<std::pair<Index, Index>> rows_;  ///< Of each owned free unknown: here, and in the matrix given.
  std::optional<DirectSolver> direct_;         ///< Or else the next two.
  OwnedMat matrix_;
  OwnedKsp ksp_;
  OwnedVec b_, x_;
};

}  // namespace lobatto::detail
