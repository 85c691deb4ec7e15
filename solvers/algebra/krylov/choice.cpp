#include <lobatto/algebra/krylov/choice.hpp>

#include <algorithm>
#include <cmath>
#include <utility>

#include <lobatto/parallel/memory.hpp>

namespace lobatto::detail::choice {
namespace {

bool is_solid(const Numbering& numbering) { return numbering.space().mesh().dimension() == 3; }

/// Of the sizes of the cells' matrices. Collective.
double power_sum(const CellMatrices& cells, int power) {
  double part = 0;
  for (Index cell = 0; cell < cells.numbering().space().mesh().owned_cell_count(); ++cell)
    part += std::pow(cells.matrix(cell).size, power);
  return sum(cells.numbering().comm(), part);
}

/// Whether a factorisation and some twenty substitutions fit in the memory, and in that time. Collective.
bool is_factorised_within(const CellMatrices& cells, double nanoseconds) {
  const auto is_fast = [&](const FactorCost& cost) { return 50 * cost.entries + 0.02 * cost.operations < nanoseconds; };
  if (!is_fast(least_factor_cost(cells.numbering()))) return false;
  const Elimination order(cells.numbering());
  return is_fast(order.cost) && fits(cells, order);
}

thread_local Experience* experience = nullptr;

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
  const double ranks = rank_count(rows.comm()), size = rows.global_size(), entries = power_sum(skeleton, 2);
  const bool is_hard = task.anisotropy > hard_anisotropy;
  const double effort = (is_hard ? 2 : 1) / ranks;
  const double preparing = effort * (10 * entries + 0.04 * power_sum(skeleton, 3) + 500 * size);
  const double iterating = effort * (0.6 * entries + 40 * size);
  const double digits = std::clamp(-std::log10(task.tolerance), 1.0, 16.0);
  // In a solid, the cycle on a large coarse problem still feels the anisotropy.
  const double root = std::sqrt(task.anisotropy);
  const double per_digit = rows.components() > 1 ? (is_hard ? std::max(7.0, 0.4 * root) : std::max(2.0, 0.6 * root))
                                                 : (is_hard ? 7 : 0.8 * std::cbrt(task.anisotropy));
  Plan result{.iterations = digits * per_digit};
  const double iterative = preparing + task.loads * Experience::surprise() * result.iterations * iterating;

  // A factorisation gains less from more ranks than an iteration does.
  const auto time_of = [&](const FactorCost& cost, bool is_own) {
    const double factorising = is_own
                                   ? 4 * entries + 12 * cost.entries + 0.02 * cost.operations
                                   : 25 * entries + (definite ? 1 : 2) * (40 * cost.entries + 0.04 * cost.operations);
    return (factorising + task.loads * 2 * cost.entries) / std::pow(ranks, 0.7);
  };
  double direct = time_of(least_factor_cost(rows), definite);
  if (direct < iterative) {
    const Elimination& order = result.order.emplace(rows);
    if (!fits(skeleton, order)) return {.iterations = result.iterations};
    direct = time_of(order.cost, definite && suits_dissection(order));
  }
  result.direct = direct < 0.9 * iterative;  // A near tie goes to BDDC, for its memory.
  // Giving way once it has cost as much as the factorisation would loses at most a factor of two.
  result.patience = static_cast<int>(std::clamp(direct / task.loads / iterating, 10 * digits, 1e6));
  return result;
}

bool fits(const CellMatrices& cells, const Elimination& order) {
  const MPI_Comm comm = cells.numbering().comm();
  if (order.cost.entries < 1e6) return true;
  const bool is_symmetric = cells.is_symmetric();
  const double bytes = is_symmetric && suits_dissection(order)
                           ? 10 * order.cost.entries + 16 * rank_count(comm) * std::pow(order.shared_count, 2)
                           : (is_symmetric ? 14 : 28) * order.cost.entries + 30 * power_sum(cells, 2);
  return bytes < rank_count(comm) * free_bytes_per_rank(comm);
}

Experience::Experience() : outer_(std::exchange(experience, this)) {}
Experience::~Experience() { experience = outer_; }

void Experience::record(double surprise) {
  if (experience != nullptr) experience->surprise_ = std::max(surprise, 0.5);
}

double Experience::surprise() { return experience != nullptr ? experience->surprise_ : 1; }

// Factorising N rows of a 3D mesh takes about 12 N^2 operations. It gives fewer iterations than the cycle, so it is
// taken while it costs no more than the work that the cells have already had. The cycle needs vertex functions that are
// a coarse space, which those of a nodal family are not.
bool factorises_coarse(const Numbering& coarse, double cell_work) {
  const GlobalId rows = coarse.global_size();
  return rows <= 8000 || (rows <= 60'000 && 12 * std::pow(rows, 2) <= cell_work) ||
         !is_hierarchical(coarse.space().options().family);
}

bool factorises_hard_coarse(const CellMatrices& coarse) {
  return is_factorised_within(coarse, 300 * power_sum(coarse, 2));
}

// Algebraic multigrid serves a scalar well, and a thin or nearly incompressible solid badly.
bool factorises_vertices(const CellMatrices& vertices, const CellMatrices& whole) {
  const Numbering& rows = vertices.numbering();
  return rows.global_size() <= 6000 ||
         (rows.components() > 1 && is_factorised_within(vertices, 20 * power_sum(whole, 2)));
}

bool suits_dissection(const Elimination& order) {
  return order.shared_count <= 1500 || std::pow(order.shared_count, 3) / 3 <= order.busiest;
}

}  // namespace lobatto::detail::choice
