#include "case/memory.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <lobatto/algebra/solves/linear_system.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/memory.hpp>

namespace lobatto::driver {
namespace {

constexpr double mesh_bytes_per_cell = 1000;

int modes_of(Shape shape, int degree, Polynomials polynomials) {
  int modes = 0;
  for (const ReferenceEntity& entity : reference_cell(shape).entities)
    modes += mode_count(entity.shape, degree, polynomials);
  return modes;
}

/// The modes of a cell, with each shared one counted in part, as in a large regular mesh.
double own_modes_of(Shape shape, int degree, Polynomials polynomials) {
  const ReferenceCell& cell = reference_cell(shape);
  constexpr double simplex_sharers[] = {1, 2, 6, 24};  // By codimension.
  double modes = 0;
  for (const ReferenceEntity& entity : cell.entities) {
    const int codimension = cell.dimension - entity.dimension;
    modes += mode_count(entity.shape, degree, polynomials) /
             (cell.is_simplex() ? simplex_sharers[codimension] : 1 << codimension);
  }
  return modes;
}

}  // namespace

Memory::Memory(MPI_Comm comm, int components)
    : bytes_(detail::bytes_per_rank(comm) * detail::rank_count(comm)), components_(components) {}

Memory::Memory(MPI_Comm comm, const Problem& problem) : Memory(comm, problem.components()) { problem_ = problem; }

double Memory::least_cell_bytes(int modes, bool matrix_free) const {
  const double size = modes * components_;
  return mesh_bytes_per_cell + sizeof(double) * size * std::min(size / 2, matrix_free ? 15.0 : 100.0);
}

void Memory::require_bytes(double bytes, double cells, const Value& cause) const {
  if (bytes <= bytes_) return;
  constexpr double gib = 1 << 30;
  cause.fail(
      fmt::format("with {}, {:.3g} cells need at least {:.3g} GiB of memory, and {:.3g} GiB is free. Use fewer cells, "
                  "a lower degree or more machines.",
                  abridged(cause.written()), cells, bytes / gib, bytes_ / gib));
}

void Memory::require(double cells, Shape shape, int degree, const Value& cause) const {
  require_bytes(cells * least_cell_bytes(modes_of(shape, degree, Polynomials::trunk)), cells, cause);
}

void Memory::require(const Mesh& mesh, int refinements, int degree, const Value& cause) const {
  constexpr Shape simplices[] = {Shape::point, Shape::line, Shape::triangle, Shape::tetrahedron};
  require(std::ldexp(mesh.global_cell_count(), mesh.dimension() * refinements), simplices[mesh.dimension()], degree,
          cause);
}

void Memory::require(const Space& space, const Value& cause) const {
  const Mesh& mesh = space.mesh();
  const auto bytes = [&](bool matrix_free) {
    double part = 0;
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
      int modes = 0;
      for (const Index entity : mesh.cell_entities(cell))
        modes += space.first_mode(entity + 1) - space.first_mode(entity);
      part += least_cell_bytes(modes, matrix_free);
    }
    return detail::sum(mesh.comm(), part);
  };
  // Only where it matters, and where there is room to ask, the solver is asked what it will do.
  const double stored = bytes(false);
  if (stored > bytes_ && bytes(true) <= bytes_ && (!problem_ || detail::starts_without_matrices(*problem_, space)))
    return;
  require_bytes(stored, static_cast<double>(mesh.global_cell_count()), cause);
}

GlobalId Memory::affordable_dofs(const Space& start, int max_degree) const {
  // The estimate solves at two degrees more: half a matrix for each cell, and twice that for the preconditioner.
  constexpr double matrices_per_cell = 1.5;
  constexpr int typical_degree = 8;
  const Mesh& mesh = start.mesh();
  const int degree = std::min(max_degree, typical_degree);
  const Polynomials polynomials = start.options().polynomials;
  double bytes = 0, dofs = 0;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const double size = modes_of(mesh.cell_shape(cell), degree + 2, polynomials) * components_;
    bytes += 3 * mesh_bytes_per_cell + matrices_per_cell * sizeof(double) * size * size;
    dofs += own_modes_of(mesh.cell_shape(cell), degree, polynomials) * components_;
  }
  const double dofs_per_byte = detail::sum(mesh.comm(), dofs) / detail::sum(mesh.comm(), bytes);
  return std::max(static_cast<GlobalId>(bytes_ * dofs_per_byte), start.global_mode_count() * components_);
}

}  // namespace lobatto::driver
