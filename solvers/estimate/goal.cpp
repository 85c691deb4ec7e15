// Let z solve the dual problem a(v, z) = J'(u) v. Then the error of the output is
//
//   J(u) - J(u_h) = a(u - u_h, z - z_h) - R(u_h; z_h) - R*(z_h; d),
//
// where R and R* are the two residuals and d is the error of the prescribed values. The first term is at most the sum
// over the cells of the products of the two errors in energy. The second is what the linear solve left.

#include <lobatto/estimate/goal.hpp>

#include <algorithm>
#include <numeric>

#include <lobatto/algebra/motions/free_motions.hpp>
#include <lobatto/algebra/motions/linearised.hpp>
#include <lobatto/assembly/assemble.hpp>
#include <lobatto/assembly/constraints.hpp>
#include <lobatto/assembly/energy.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto {

using namespace detail;

namespace {

Problem dual_problem(const Functional& goal, const Problem& problem, const Field& u) {
  Problem dual = linearised(problem, {u, 1, true});
  // A body that floats is solved with its motion removed, so the output is that of the projected field.
  dual.add_load([derivative = goal.derivative(problem, u), free = FreeMotions(problem, u)](const Space& space,
                                                                                           std::span<double> load) {
    std::vector<double> slopes(load.size());
    derivative(space, slopes);
    if (free.count() > 0) MotionFilter(free, space).balance(slopes);
    std::ranges::transform(load, slopes, load.begin(), std::plus());
  });
  return dual;
}

/// For each entity, the product over its unknowns.
std::vector<double> entity_products(const Field& field, std::span<const double> forces) {
  const Space& space = field.space();
  const int m = field.components();
  std::vector<double> products(space.mesh().entity_count());
  for (Index entity = 0; entity < std::ssize(products); ++entity)
    for (Index i = space.first_mode(entity) * m; i < space.first_mode(entity + 1) * m; ++i)
      products[entity] += field.coefficients()[i] * forces[i];
  return products;
}

/// For each owned cell, the energy of the part of an error that the space of u cannot hold. The rest has spread from
/// other cells, and is orthogonal to the error of the dual.
std::vector<double> local_errors(const Problem& problem, const Field& u, const Field& error) {
  FieldSamples samples;
  const Field held = interpolate(u.space(), u.components(), [&](const Sites& sites, std::span<double> values) {
    error.sample(sites.cell, sites.reference, samples);
    std::ranges::copy(samples.values, values.begin());
  });
  Field rest = interpolate(error.space(), held);
  std::ranges::transform(error.coefficients(), rest.coefficients(), rest.coefficients().begin(), std::minus());
  return cell_energies(problem, interpolate(error.space(), u), rest);
}

double algebraic_error(const Problem& problem, const Field& u, const Field& z) {
  const std::vector<double> products = entity_products(z, residual(problem, u));
  double total = 0;
  for (Index entity = 0; entity < std::ssize(products); ++entity) total += u.mesh().owns(entity) ? products[entity] : 0;
  return std::abs(sum(u.mesh().comm(), total));
}

/// Adds the work of the dual reactions on the error of the prescribed values.
void add_data_error(const Problem& problem, const Field& u, const Problem& dual, const Field& z, Estimate& result) {
  if (std::ranges::all_of(problem.prescriptions(), [](const auto& given) { return given.value.constant() == 0.0; }))
    return;
  const Space& richer = result.correction.space();
  const Mesh& mesh = u.mesh();
  const Field embedded = interpolate(richer, u);
  Field error = embedded;
  Constraints(problem, richer).impose(error);
  std::ranges::transform(error.coefficients(), embedded.coefficients(), error.coefficients().begin(), std::minus());
  const std::vector<double> work = entity_products(error, residual(dual, interpolate(richer, z)));

  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    for (const Index entity : mesh.cell_entities(cell))
      result.cells[cell] += std::abs(work[entity]) / static_cast<double>(mesh.entity_cells(entity).size());
  for (Index entity = mesh.first_entity(1); entity < mesh.entity_count(); ++entity) {
    Estimate::Raise& raise = result.entities[entity];
    const int added =
        richer.modes_at(entity, richer.degrees()[entity]) - u.space().modes_at(entity, u.space().degrees()[entity]);
    const double rate = std::abs(work[entity]) / std::max(added * u.components(), 1);
    raise = {raise.gain + std::abs(work[entity]), raise.rate + rate,
             rate > raise.rate ? richer.degrees()[entity] : raise.degree};
  }
}

Estimate estimate_goal(const Functional& goal, const Problem& problem, const Field& u, const SolveOptions& options) {
  const double value = goal(problem, u);
  if (!std::isfinite(value)) throw InputError("the goal is not a finite number; is it taken at a singular point?");
  const Problem dual = dual_problem(goal, problem, u);
  const Field z = solve(dual, u.space(), options).field;

  Estimate result = estimate(problem, u);
  const Estimate weights = estimate(dual, z);
  const std::vector<double> local = local_errors(problem, u, result.correction);
  for (std::size_t cell = 0; cell < result.cells.size(); ++cell)
    result.cells[cell] = std::sqrt(std::min(result.cells[cell], local[cell]) * weights.cells[cell]);
  for (std::size_t entity = 0; entity < result.entities.size(); ++entity) {
    const Estimate::Raise &a = result.entities[entity], &b = weights.entities[entity];
    result.entities[entity] = {std::sqrt(a.gain * b.gain), std::sqrt(a.rate * b.rate), std::max(a.degree, b.degree)};
  }
  add_data_error(problem, u, dual, z, result);

  // The parts of an Estimate sum to the square of its error.
  const double total = sum(u.mesh().comm(), std::reduce(result.cells.begin(), result.cells.end()));
  for (double& part : result.cells) part *= total;
  for (Estimate::Raise& raise : result.entities) raise = {raise.gain * total, raise.rate * total, raise.degree};
  const double error = total + algebraic_error(problem, u, z);
  result.error = {error, value != 0 ? error / std::abs(value) : std::nan("")};
  return result;
}

}  // namespace

std::function<Estimate(const Problem&, const Field&)> goal_estimator(const Functional& goal,
                                                                     const SolveOptions& options) {
  return [=](const Problem& problem, const Field& u) { return estimate_goal(goal, problem, u, options); };
}

}  // namespace lobatto
