#include <lobatto/estimate/residual_problem.hpp>

#include <algorithm>

#include <lobatto/algebra/krylov/krylov.hpp>
#include <lobatto/assembly/assemble.hpp>
#include <lobatto/assembly/condensed_system.hpp>
#include <lobatto/assembly/means.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/element/design.hpp>
#include <lobatto/estimate/fields.hpp>
#include <lobatto/space/cell_values.hpp>
#include <lobatto/space/directions.hpp>

namespace lobatto::detail {
namespace {

/// Of a true solve, and of local Krylov steps with conjugate gradients and with GMRES.
constexpr double solving_tolerance = 2e-3, local_tolerance = 0.04, unsymmetric_tolerance = 0.01;
constexpr int most_local_steps = 100, slow_local_steps = 40;

}  // namespace

Space richer_space(const Space& space) {
  const Mesh& mesh = space.mesh();
  SpaceOptions options = with_richer_fields(space);
  if (options.design && std::ranges::any_of(options.design->nodes, &Design::Nodes::product))
    throw InputError("no space of a higher degree holds Okabe's product functions, so their error cannot be estimated");
  if (!is_hierarchical(options.family)) options.family = Family::orthogonal;
  if (options.polynomials == Polynomials::mid_edge) options.polynomials = Polynomials::trunk;

  std::vector<ModeSet> sets = hulls(mesh, space.mode_sets());
  for (Index entity = mesh.first_entity(1); entity < mesh.entity_count(); ++entity) {
    const Shape shape = mesh.entity_shape(entity);
    sets[entity] = join(shifted(shape, sets[entity], 2, options.polynomials), first_mode_set(shape));
  }
  CellValues values(space);
  for (Index cell = 0; options.polynomials != Polynomials::tensor && cell < mesh.owned_cell_count(); ++cell) {
    if (reference_cell(mesh.cell_shape(cell)).is_simplex()) continue;
    values.enter(cell);
    const Shape shape = mesh.cell_shape(cell);
    const int total = first_mode_set(shape).total + mesh.dimension();
    ModeSet& set = sets[mesh.entity_of(cell)];
    if (values.relative_size() < 0.3) continue;
    set = join(set, shifted(shape, first_mode_set(shape), direction_count(shape) == 1 ? 3 : 1, options.polynomials));
    set.total = std::max(set.total, static_cast<std::uint8_t>(total));
  }
  return space_of(mesh, std::move(sets), options, space.is_isotropic());
}

ResidualProblem::ResidualProblem(Problem problem, Field guess, double precision, int loads)
    : ResidualProblem(std::move(problem), std::move(guess),
                      {.tolerance = std::max(solving_tolerance / precision, 1e-12), .prefix = "estimate_"}, loads) {}

ResidualProblem::ResidualProblem(Problem problem, Field guess, const SolveOptions& options, int loads)
    : problem_(std::move(problem)), state_(std::move(guess)), constraints_(problem_, state_.space()) {
  constraints_.impose(state_);  // Before the pins, which are to keep the guess.
  const Floating floating(problem_, state_, constraints_);
  if (floating.free().count() > 0 && problem_.is_linear()) filter_.emplace(floating.free(), state_.space());
  system_ = std::make_unique<LinearSystem>(problem_, state_, constraints_, options, loads);
}

ResidualProblem::~ResidualProblem() = default;

std::vector<double> ResidualProblem::load() const { return opposite(system_->residual()); }

bool ResidualProblem::is_symmetric() const {
  return system_->condensed() == nullptr || system_->condensed()->matrices().is_symmetric();
}

void ResidualProblem::add(std::span<const double> response, Field& field) const {
  Field change(field.space(), field.components());
  std::ranges::copy(response, change.coefficients().begin());
  if (filter_) filter_->remove(change);
  std::ranges::transform(field.coefficients(), change.coefficients(), field.coefficients().begin(), std::plus());
  remove_means(problem_, field);
}

void ResidualProblem::respond(std::span<const double> load, Field& field) { add(system_->solve(load), field); }

Field ResidualProblem::improved(const Problem& problem, Field guess) {
  respond(opposite(residual(problem, guess)), guess);
  return guess;
}

void ResidualProblem::respond_locally(std::span<const double> load, Field& field) { add(solve_skeleton(load), field); }

const EntityBlocks& ResidualProblem::blocks() {
  if (!blocks_) blocks_.emplace(system_->condensed()->matrices());
  return *blocks_;
}

std::vector<double> ResidualProblem::solve_skeleton(std::span<const double> load) {
  const CondensedSystem& system = *system_->condensed();
  const Numbering& skeleton = system.matrices().numbering();
  const LinearMap multiply = [&](Vec x, Vec y) { system.matrices().multiply(x, y); };
  const LinearMap precondition = [&local = blocks()](Vec r, Vec z) { local.solve(r, z); };
  const OwnedMat matrix = shell_matrix(skeleton, multiply);
  const OwnedVec b = skeleton.make_vec(), x = skeleton.make_vec();
  std::vector<double> framed(load.begin(), load.end()), result(load.size());
  constraints_.to_frames(framed);
  system.condense(framed, b);

  for (const bool by_cg : {system.seems_definite(), false}) {
    if (skeleton.global_size() == 0) break;
    const OwnedKsp ksp = make_ksp(skeleton.comm(), "estimate_local_", matrix);
    check(KSPSetType(ksp, by_cg ? KSPCG : KSPGMRES));
    if (by_cg) check(KSPSetNormType(ksp, KSP_NORM_NATURAL));
    set_shell_preconditioner(ksp, "local problems", precondition);
    check(KSPSetTolerances(ksp, by_cg ? local_tolerance : unsymmetric_tolerance, 0, PETSC_DEFAULT, most_local_steps));
    check(KSPSetFromOptions(ksp));
    check_callbacks(KSPSolve(ksp, b, x));
    KSPConvergedReason reason{};
    check(KSPGetConvergedReason(ksp, &reason));
    PetscInt steps = 0;
    check(KSPGetIterationNumber(ksp, &steps));
    is_slow_locally_ = steps > slow_local_steps;
    if (!by_cg || reason >= 0 || reason == KSP_DIVERGED_ITS) break;
  }
  system.expand(x, framed, result);
  constraints_.from_frames(result);
  return result;
}

std::vector<double> ResidualProblem::energies(const Field& field) {
  const CondensedSystem& system = *system_->condensed();
  const Mesh& mesh = field.mesh();
  std::vector<double> framed(field.coefficients().begin(), field.coefficients().end());
  constraints_.to_frames(framed);

  std::vector<double> result = blocks().gains(framed);
  for (Index i = 0; i < std::ssize(result); ++i)
    if (constraints_.is_fixed(i)) result[i] = std::abs(system.diagonal()[i]) * framed[i] * framed[i];
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) system.interior_energies(cell, framed, result);
  return result;
}

std::vector<double> opposite(std::vector<double> residual) {
  for (double& entry : residual) entry = -entry;
  return residual;
}

}  // namespace lobatto::detail
