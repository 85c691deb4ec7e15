#include <lobatto/algebra/coarse/vertex_solver.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <list>

#include <lobatto/algebra/krylov/choice.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/memory.hpp>

namespace lobatto::detail {
namespace {

/// The motions at the vertices, made orthonormal.
Handle<MatNullSpace, MatNullSpaceDestroy> near_null_space(const Numbering& vertices, const Physics& physics) {
  const Space& space = vertices.space();
  const Layout& layout = vertices.layout();
  std::vector<OwnedVec> vectors;
  std::vector<double> values(layout.size());
  for (const Problem::Motion& motion : physics.motions) {
    for (Index v = 0; v < space.mesh().first_entity(1); ++v)
      for (int c = 0; c < layout.components(); ++c)
        values[layout.unknown(v, c)] = motion.offset[c] + dot(motion.slope[c], space.mesh().position(v));
    physics.constraints.to_frames(values);
    OwnedVec vector = vertices.make_vec();
    vertices.pick(values, vector);
    for (const OwnedVec& earlier : vectors) {
      double overlap = 0;
      check(VecDot(vector, earlier, &overlap));
      check(VecAXPY(vector, -overlap, earlier));
    }
    check(VecNormalize(vector, nullptr));
    vectors.push_back(std::move(vector));
  }
  const std::vector<Vec> plain(vectors.begin(), vectors.end());
  Handle<MatNullSpace, MatNullSpaceDestroy> result;
  check(MatNullSpaceCreate(vertices.comm(), PETSC_FALSE, static_cast<PetscInt>(plain.size()), plain.data(),
                           result.put()));
  return result;
}

}  // namespace

void factorise_coarse(std::optional<DirectSolver>& solver, const CellMatrices& cells, const Physics& physics,
                      const std::string& prefix) {
  solver.emplace(cells, physics.definite ? DirectSolver::Kind::definite : DirectSolver::Kind::likely_definite, prefix);
  if (solver->is_singular()) throw NumericalError("the coarse matrix of the preconditioner is singular");
}

VertexSolver::VertexSolver(const CellMatrices& cells, const Physics& physics)
    : vertices_(cells.numbering().space(), cells.numbering().components(), 0,
                [&given = cells.numbering()](Index i) { return given.count(given.layout().entity(i)) > 0; }),
      b_(vertices_.make_vec()),
      x_(vertices_.make_vec()) {
  if (vertices_.global_size() == 0) return;
  const Numbering& given = cells.numbering();
  const Layout& layout = given.layout();
  const Index end = layout.first(given.space().mesh().first_entity(1));
  for (Index row = 0; row < given.owned_size(); ++row)
    if (const Index unknown = given.unknowns()[row]; unknown < end)
      rows_.emplace_back(vertices_.first_row(layout.entity(unknown)) + layout.component(unknown), row);

  const std::string prefix = physics.prefix + "vertex_";
  {
    const CellMatrices blocks = vertex_blocks(cells);
    if (choice::factorises_vertices(blocks, cells)) {
      factorise_coarse(direct_, blocks, physics, prefix);
      return;
    }
    matrix_ = assemble_sparse(blocks);
  }
  ksp_ = make_ksp(vertices_.comm(), prefix, matrix_);
  // Hypre aborts if an allocation fails. Its levels take about four times the matrix while they are built.
  MatInfo size;
  check(MatGetInfo(matrix_, MAT_GLOBAL_MAX, &size));
  if (4 * (sizeof(double) + sizeof(PetscInt)) * size.nz_used > free_bytes_per_rank(vertices_.comm()))
    throw OutOfMemory(fmt::format("for algebraic multigrid on {} rows", vertices_.global_size()));
  use_amg(physics);
  check(KSPSetUp(ksp_));
  if (has_failed(ksp_)) throw NumericalError("the matrix of the vertices is not positive definite");
}

CellMatrices VertexSolver::vertex_blocks(const CellMatrices& cells) const {
  CellMatrices blocks(vertices_);
  std::vector<Index> rows, given_rows;
  std::vector<int> positions, given_positions, source;
  Dense block;
  for (Index cell = 0; cell < vertices_.space().mesh().owned_cell_count(); ++cell) {
    vertices_.cell_rows(cell, rows, positions);
    cells.numbering().cell_rows(cell, given_rows, given_positions);
    source.clear();
    for (const int position : positions) {
      const auto found = std::ranges::find(given_positions, position);
      source.push_back(found == given_positions.end() ? -1 : static_cast<int>(found - given_positions.begin()));
    }
    const PackedMatrix& matrix = cells.matrix(cell);
    block.assign(static_cast<int>(rows.size()), static_cast<int>(rows.size()));
    for (int j = 0; j < block.rows(); ++j) {
      if (source[j] < 0) block(j, j) = matrix(0, 0);
      for (int i = 0; source[j] >= 0 && i <= j; ++i)
        if (source[i] >= 0) block(j, i) = matrix(source[j], source[i]);
    }
    blocks.set(cell, rows, block, true);
  }
  return blocks;
}

void VertexSolver::use_amg(const Physics& physics) {
  PC pc = nullptr;
  check(KSPSetType(ksp_, KSPPREONLY));
  check(KSPGetPC(ksp_, &pc));
#ifdef PETSC_HAVE_HYPRE
  if (vertices_.components() == 1) {
    check(PCSetType(pc, PCHYPRE));
    std::list<ScopedOption> defaults;
    for (const auto& [name, value] : {std::pair("-coarsen_type", "HMIS"),
                                      {"-interp_type", "ext+i"},
                                      {"-P_max", "4"},
                                      {"-no_CF", "true"},
                                      {"-relax_type_down", "l1-Gauss-Seidel"},
                                      {"-relax_type_up", "backward-l1-Gauss-Seidel"}})
      defaults.emplace_back(physics.prefix + "vertex_pc_hypre_boomeramg_", name, value);
    check(KSPSetFromOptions(ksp_));
    return;
  }
#endif
  check(MatSetBlockSize(matrix_, vertices_.components()));
  check(MatSetOption(matrix_, MAT_SPD, PETSC_TRUE));
  if (!physics.motions.empty()) check(MatSetNearNullSpace(matrix_, near_null_space(vertices_, physics)));
  check(PCSetType(pc, PCGAMG));
  check(PCGAMGSetCoarseEqLim(pc, 1500));
  check(KSPSetFromOptions(ksp_));
}

void VertexSolver::add(Vec r, Vec z) const {
  if (vertices_.global_size() == 0) return;
  {
    const VecEntries<const double> from(r);
    const VecEntries<double> to(b_);
    for (const auto& [here, there] : rows_) to[here] = from[there];
  }
  direct_ ? direct_->solve(b_, x_) : check(KSPSolve(ksp_, b_, x_));
  const VecEntries<const double> from(x_);
  const VecEntries<double> to(z);
  for (const auto& [here, there] : rows_) to[there] += from[here];
}

}  // namespace lobatto::detail
