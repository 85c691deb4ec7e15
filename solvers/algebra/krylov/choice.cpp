#include <lobatto/algebra/krylov/choice.hpp>

#include <algorithm>
#include <cmath>

#include <lobatto/algebra/krylov/dissection.hpp>
#include <lobatto/parallel/memory.hpp>

namespace lobatto::detail::choice {
namespace {

bool is_solid(const Numbering& numbering) { return numbering.space().mesh().dimension() == 3; }

}  // namespace

bool is_worth_multigrid(const Space& space) {
  const GlobalId modes = space.global_mode_count();
  return modes >= 3000 && modes >= 4 * space.mesh().global_cell_count();
}

bool is_small(const Numbering& skeleton, bool definite) {
  const GlobalId limit =
      is_solid(skeleton) ? (definite ? 4'000 * skeleton.components() : 150'000) : (definite ? 30'000 : 3'000'000);
  return skeleton.space().mesh().dimension() == 1 || skeleton.global_size() <= limit;
}

// The times are in nanoseconds on one core. They are fits and not clocks, so that a run can be repeated.
Plan plan(const CellMatrices& skeleton, bool definite, const Task& task) {
  const Numbering& rows = skeleton.numbering();
  const MPI_Comm comm = rows.comm();
  double entries = 0, cell_work = 0;
  for (Index cell = 0; cell < rows.space().mesh().owned_cell_count(); ++cell) {
    entries += std::pow(skeleton.matrix(cell).size, 2);
    cell_work += std::pow(skeleton.matrix(cell).size, 3);
  }
  entries = sum(comm, entries);
  cell_work = sum(comm, cell_work);
  const double ranks = rank_count(comm), size = rows.global_size();
  const FactorCost factor = factor_cost(rows);
  const double general = definite ? 1 : 2;
  const double bytes = 14 * general * factor.entries + 30 * entries;
  if (bytes > ranks * free_bytes_per_rank(comm)) return {};

  // Assembling gains nothing from more ranks, and a factorisation less than an iteration does.
  const double speed_up = std::pow(ranks, 0.7);
  const double factorising = 25 * entries + general * (40 * factor.entries + 0.02 * factor.operations) / speed_up;
  const double direct = factorising + task.loads * 2 * factor.entries / speed_up;

  const double preparing = (25 * entries + 0.1 * cell_work + 1000 * size) / ranks;
  const double iterating = (entries + 100 * size) / ranks;
  const double digits = std::clamp(-std::log10(task.tolerance), 1.0, 16.0);
  const double per_digit = rows.components() > 1
                               ? std::max(2.0, 0.6 * std::sqrt(task.anisotropy))
                               : std::max(1.2 * std::cbrt(task.anisotropy), 0.25 * std::sqrt(task.anisotropy));
  const double iterative = preparing + task.loads * digits * per_digit * iterating;
  // A near tie goes to BDDC, for its memory.
  // Giving way once it has cost as much as the factorisation would loses at most a factor of two.
  return {direct < 0.9 * iterative, static_cast<int>(std::clamp(direct / task.loads / iterating, 10 * digits, 1e6))};
}

// Factorising N rows of a 3D mesh takes about 12 N^2 operations. It gives fewer iterations than the cycle, so it is
// taken while it costs no more than the work that the cells have already had. The cycle needs vertex functions that are
// a coarse space, which those of a nodal family are not.
bool factorises_coarse(const Numbering& coarse, double cell_work) {
  const GlobalId rows = coarse.global_size();
  return rows <= 8000 || (rows <= 60'000 && 12 * std::pow(rows, 2) <= cell_work) ||
         !is_hierarchical(coarse.space().options().family);
}

bool factorises_vertices(const Numbering& vertices) { return vertices.global_size() <= 6000; }

bool suits_dissection(const Numbering& numbering) {
  return numbering.global_size() <=
         (is_solid(numbering) ? std::clamp(4'000 * numbering.components(), 8'000, 30'000) : 30'000);
}

}  // namespace lobatto::detail::choice
