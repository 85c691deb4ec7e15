#include <lobatto/adapt/hp_losses.hpp>

#include <algorithm>

#include <lobatto/assembly/energy.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/interpolate.hpp>
#include <lobatto/space/transfer.hpp>

namespace lobatto::detail {
namespace {

/// What a cell may lose, as a share of the error at which it would be marked; and the same for a cell that is new.
constexpr double keeping_share = 0.3, inheriting_share = 2;
/// Degrees come back by halves, and in the last round all at once.
constexpr int rounds = 3;

bool drops_modes(const Space& next, const Space& held) {
  return any(held.mesh().comm(), !std::ranges::equal(next.degrees(), held.degrees(), std::greater_equal()));
}

std::vector<double> losses(const Problem& problem, const Field& solution, const Space& next) {
  Field lost = interpolate(solution.space(), interpolate(next, solution));
  std::ranges::transform(solution.coefficients(), lost.coefficients(), lost.coefficients().begin(), std::minus());
  return cell_energies(problem, solution, lost);
}

}  // namespace

Space limit_losses(const Problem& problem, const Field& solution, const Refinement& refinement, Space next,
                   double price) {
  const Space& held = solution.space();
  const Mesh& mesh = held.mesh();
  for (int round = 1; round <= rounds && drops_modes(next, held); ++round) {
    const std::vector<double> lost = losses(problem, solution, next);
    std::vector<int> degrees = next.degrees();
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
      const double share = unchanged_cell(refinement, cell) ? keeping_share : inheriting_share;
      if (!(lost[cell] > share * price * added_unknowns(held, cell, held.cell_degree(cell)))) continue;
      for (const Index e : mesh.cell_entities(cell))
        if (const int gap = held.degrees()[e] - next.degrees()[e]; gap > 0)
          degrees[e] = next.degrees()[e] + (round == rounds ? gap : (gap + 1) / 2);
    }
    if (all(mesh.comm(), degrees == next.degrees())) break;
    next = Space(mesh, std::move(degrees), held.options());
  }
  return next;
}

}  // namespace lobatto::detail
