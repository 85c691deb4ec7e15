#include <lobatto/estimate/estimate.hpp>

#include <algorithm>
#include <numeric>

#include <lobatto/algebra/matrix_free/matrix_free_system.hpp>
#include <lobatto/assembly/condensed_system.hpp>
#include <lobatto/assembly/energy.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/estimate/entity_blocks.hpp>
#include <lobatto/estimate/tensor_gains.hpp>
#include <lobatto/space/cell_values.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto {

using namespace detail;

namespace {

/// Two more degrees on every entity, since one would miss errors of the other parity. A face or cell gets at least its
/// first inner mode, and a large cell enough of them for each parity along each axis.
Space richer_space(const Space& space) {
  const Mesh& mesh = space.mesh();
  SpaceOptions options = space.options();
  if (!is_hierarchical(options.family)) options.family = Family::orthogonal;
  if (options.polynomials == Polynomials::mid_edge) options.polynomials = Polynomials::trunk;
  const auto first_inner_degree = [&](Shape shape) {
    int degree = 1;
    while (mode_count(shape, degree, options.polynomials) == 0) ++degree;
    return degree;
  };

  std::vector<int> degrees = space.degrees();
  for (Index entity = mesh.first_entity(1); entity < mesh.entity_count(); ++entity)
    degrees[entity] =
        std::clamp(degrees[entity] + 2, first_inner_degree(mesh.entity_shape(entity)), highest_element_degree);
  CellValues values(space);
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    values.enter(cell);
    if (values.relative_size() < 0.3 || options.polynomials == Polynomials::tensor || values.reference().is_simplex())
      continue;
    int& degree = degrees[mesh.entity_of(cell)];
    degree = std::max(degree, first_inner_degree(mesh.cell_shape(cell)) + mesh.dimension());
  }
  return {mesh, std::move(degrees), options};
}

/// The residual problem in the richer space, solved only roughly. The residual vanishes on the old space, so it is
/// local in nature: a few Krylov steps over the entities' local problems find nearly all of the error, and no coarse
/// solve is needed.
class ResidualProblem {
 public:
  /// `state` has the prescribed values of the richer space.
  ResidualProblem(const Problem& problem, const Field& state, const Constraints& constraints)
      : skeleton_(state.space(), problem.components(), state.mesh().dimension() - 1, [](Index) { return true; }),
        fixed_(fixed_rows(constraints)),
        system_(problem, state, constraints, skeleton_),
        blocks_(system_.matrices(), fixed_) {}

  std::vector<double> correction() const {
    const LinearMap multiply = [&](Vec x, Vec y) {
      system_.matrices().multiply(x, y);
      clear_fixed(y);
    };
    const LinearMap precondition = [&](Vec r, Vec z) { blocks_.solve(r, z); };
    const OwnedMat matrix = shell_matrix(skeleton_, multiply);
    const OwnedVec b = skeleton_.make_vec(), x = skeleton_.make_vec();
    system_.condense(system_.residual(), b);
    clear_fixed(b);

    for (const bool by_cg : {system_.seems_definite(), false}) {
      const OwnedKsp ksp = make_ksp(skeleton_.comm(), "estimate_", matrix);
      check(KSPSetType(ksp, by_cg ? KSPCG : KSPGMRES));
      if (by_cg) check(KSPSetNormType(ksp, KSP_NORM_NATURAL));
      set_shell_preconditioner(ksp, "local problems", precondition);
      check(KSPSetTolerances(ksp, by_cg ? 0.04 : 0.01, 0, PETSC_DEFAULT, 100));
      check(KSPSetFromOptions(ksp));
      check_callbacks(KSPSolve(ksp, b, x));
      KSPConvergedReason reason{};
      check(KSPGetConvergedReason(ksp, &reason));
      if (!by_cg || reason >= 0 || reason == KSP_DIVERGED_ITS) break;
    }
    std::vector<double> result(system_.residual().size());
    system_.expand(x, system_.residual(), result);
    for (double& entry : result) entry = -entry;
    return result;
  }

  /// The energy that each unknown of an owned entity adds to that of those before it, in an error.
  void gains(Index entity, std::span<const double> error, std::vector<double>& result) const {
    const Space& space = skeleton_.space();
    const Index cell = entity - space.mesh().first_entity(space.mesh().dimension());
    if (cell >= 0)
      system_.interior_gains(cell, system_.residual(), result);
    else
      blocks_.gains(entity, error.subspan(space.first_mode(entity) * skeleton_.components()), result);
  }

 private:
  std::vector<bool> fixed_rows(const Constraints& constraints) const {
    std::vector<bool> fixed;
    for (const Index unknown : skeleton_.unknowns()) fixed.push_back(constraints.is_fixed(unknown));
    return fixed;
  }

  void clear_fixed(Vec vec) const {
    const VecEntries<double> entries(vec);
    for (std::size_t row = 0; row < entries.size(); ++row)
      if (fixed_[row]) entries[row] = 0;
  }

  Numbering skeleton_;  ///< With the prescribed unknowns, whose error is measured too.
  std::vector<bool> fixed_;
  CondensedSystem system_;
  EntityBlocks blocks_;
};

/// The same correction by a few cycles of multigrid, if the problem and the space suit that.
std::optional<std::vector<double>> matrix_free_correction(const Problem& problem, const Field& state,
                                                          const Constraints& constraints) {
  const auto system = automatic_matrix_free(problem, state, constraints, {.tolerance = 0.04, .prefix = "estimate_"});
  if (!system) return std::nullopt;
  try {
    std::vector<double> correction = system->solve_locally(system->residual(), 30);
    for (double& entry : correction) entry = -entry;
    return correction;
  } catch (const NumericalError&) {
    return std::nullopt;
  }
}

/// `gains_of` lists what each unknown of an owned entity in the richer space gains.
std::vector<Estimate::Raise> best_raises(const Space& space, const Space& richer, int m,
                                         const std::function<void(Index, std::vector<double>&)>& gains_of) {
  const Mesh& mesh = space.mesh();
  std::vector<double> gain(mesh.entity_count()), rate(gain.size()), gains;
  std::vector<int> best = space.degrees();
  for (Index entity = mesh.first_entity(1); entity < mesh.entity_count(); ++entity) {
    if (!mesh.owns(entity)) continue;
    gains_of(entity, gains);
    const int old = m * space.modes_at(entity, space.degrees()[entity]);
    for (int degree = space.degrees()[entity] + 1; degree <= richer.degrees()[entity]; ++degree) {
      const int count = m * richer.modes_at(entity, degree);
      if (count == old) continue;
      gain[entity] = std::accumulate(gains.begin() + old, gains.begin() + count, 0.0);
      // A tie, up to round-off, goes to the lower degree.
      if (gain[entity] / (count - old) <= rate[entity] * (1 + 1e-6)) continue;
      rate[entity] = gain[entity] / (count - old);
      best[entity] = degree;
    }
  }
  mesh.halo().update(std::span(gain));
  mesh.halo().update(std::span(rate));
  mesh.halo().update(std::span(best));
  std::vector<Estimate::Raise> raises;
  for (std::size_t entity = 0; entity < gain.size(); ++entity)
    raises.push_back({gain[entity], rate[entity], best[entity]});
  return raises;
}

}  // namespace

Estimate estimate(const Problem& problem, const Field& solution) {
  const Space richer = richer_space(solution.space());
  const Field embedded = interpolate(richer, solution);
  const Constraints constraints(problem, richer);
  Field state = embedded;
  constraints.impose(state);
  const int m = problem.components();

  Estimate result{.correction = state};
  const auto error = result.correction.coefficients();
  std::ranges::transform(error, embedded.coefficients(), error.begin(), std::minus());
  if (const auto correction = matrix_free_correction(problem, state, constraints)) {
    std::ranges::transform(error, *correction, error.begin(), std::plus());
    result.cells = cell_energies(problem, embedded, result.correction);
    const std::vector<double> gains = tensor_gains(solution.space(), result.correction, result.cells);
    result.entities = best_raises(solution.space(), richer, m, [&](Index entity, std::vector<double>& list) {
      list.assign(gains.begin() + richer.first_mode(entity) * m, gains.begin() + richer.first_mode(entity + 1) * m);
    });
  } else {
    const ResidualProblem local(problem, state, constraints);
    constraints.to_frames(error);
    std::ranges::transform(error, local.correction(), error.begin(), std::plus());
    result.entities = best_raises(solution.space(), richer, m,
                                  [&](Index entity, std::vector<double>& list) { local.gains(entity, error, list); });
    constraints.from_frames(error);
    result.cells = cell_energies(problem, embedded, result.correction);
  }

  result.error.absolute =
      std::sqrt(sum(richer.mesh().comm(), std::accumulate(result.cells.begin(), result.cells.end(), 0.0)));
  if (!std::isfinite(result.error.absolute)) throw NumericalError("the error estimate is not a finite number");
  const double size = energy_norm(problem, solution, solution);
  result.error.relative = size > 0 ? result.error.absolute / size : std::nan("");
  return result;
}

}  // namespace lobatto
