// Let z solve the dual problem a(v, z) = J'(u) v, and let U and Z be the best solutions that the analyses of u_h and
// z_h have found. Then the error of the output is
//
//   J(u) - J(u_h) = [J(U) - J(u_h) - R(U; Z)] + a(u - U, z - Z),
//
// where R is the residual, which holds what the solve and the quadrature have left. The bracket is computed. The last
// term is at most the sum over the cells of the products of the two rests in energy, degree by degree. Steering uses
// such products of the whole errors, in which no cell can cancel another.

#include <lobatto/estimate/goal.hpp>

#include <algorithm>
#include <deque>
#include <numeric>
#include <optional>

#include <lobatto/algebra/motions/free_motions.hpp>
#include <lobatto/algebra/motions/linearised.hpp>
#include <lobatto/assembly/assemble.hpp>
#include <lobatto/assembly/constraints.hpp>
#include <lobatto/assembly/energy.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/estimate/analysis.hpp>
#include <lobatto/estimate/raises.hpp>
#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/halo.hpp>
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
  const Layout& layout = field.layout();
  std::vector<double> products(field.mesh().entity_count());
  for (Index entity = 0; entity < std::ssize(products); ++entity)
    for (Index i = layout.first(entity); i < layout.first(entity + 1); ++i)
      products[entity] += field.coefficients()[i] * forces[i];
  return products;
}

/// The same with the products of periodic copies summed, so that the forces between the two sides cancel.
std::vector<double> joined_products(const Field& field, std::span<const double> forces) {
  std::vector<double> products = entity_products(field, forces);
  if (!is_periodic(field.mesh())) return products;
  for (const Halo::Ghost& ghost : field.mesh().halo().ghosts()) products[ghost.local] = 0;
  joined_halo(field.mesh()).combine(std::span(products), MPI_SUM);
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
  return cell_energies(problem, interpolate(error.space(), u), difference(error, held));
}

/// The rests of an analysis, without the share that has spread from other cells.
std::vector<double> local_rests(const Problem& problem, const Field& u, const Analysis& analysis) {
  std::vector<double> rests = analysis.rests();
  if (all(u.mesh().comm(), std::ranges::count(rests, 0.0) == std::ssize(rests))) return rests;
  const Field error = difference(analysis.best(), u);
  const std::vector<double> local = local_errors(problem, u, error),
                            whole = cell_energies(problem, interpolate(error.space(), u), error);
  for (std::size_t cell = 0; cell < rests.size(); ++cell)
    if (local[cell] < whole[cell]) rests[cell] *= local[cell] / whole[cell];
  return rests;
}

/// The most that the rests of the solution and the dual in one cell can change the output. Each is taken as a geometric
/// series of gains after the one that was found, and only gains of the same degrees meet. So the dual of a point
/// output, whose gains never shrink, counts only as far as the solution's reach.
double product_of_rests(double found, double rest, double dual_found, double dual_rest) {
  if (!(found > 0 && dual_found > 0)) return std::sqrt(rest * dual_rest);
  // At a singularity that both have, the dual's tail is as long as the solution's, which is known better.
  const double tail = std::min(rest / found, 100.0), dual_tail = std::max(dual_rest / dual_found, tail);
  const double ratio = std::sqrt(tail / (1 + tail) * dual_tail / (1 + dual_tail));
  return std::sqrt(found * dual_found) * ratio / (1 - ratio);
}

/// An amount for each entity, in proportion to the squares of the forces on it.
std::vector<double> shared_out(double amount, const Space& space, int components, std::span<const double> forces) {
  Field copy(space, components);
  std::ranges::copy(forces, copy.coefficients().begin());
  const double whole = work_on(copy, forces);
  std::vector<double> shares = entity_products(copy, forces);
  for (double& share : shares) share *= whole > 0 ? amount / whole : 0;
  return shares;
}

/// Adds the work of the dual reactions on the error of the prescribed values.
void add_boundary_work(const Problem& problem, const Field& u, const Problem& dual, const Field& z, Estimate& result) {
  if (std::ranges::all_of(problem.prescriptions(), [](const auto& given) { return given.value.constant() == 0.0; }))
    return;
  const Space& richer = result.correction.space();
  const Mesh& mesh = u.mesh();
  Field imposed = interpolate(richer, u);
  Constraints(problem, richer).impose(imposed);
  const std::vector<double> work = joined_products(difference(imposed, u), residual(dual, interpolate(richer, z)));

  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    for (const Index entity : mesh.cell_entities(cell))
      result.cells[cell] += std::abs(work[entity]) / joined_cell_count(mesh, entity);
  for (Index entity = mesh.first_entity(1); entity < mesh.entity_count(); ++entity) {
    Estimate::Raise& raise = result.entities[entity];
    const double rate = std::abs(work[entity]) / std::max(imposed.layout().count(entity) - u.layout().count(entity), 1);
    raise = {raise.gain + std::abs(work[entity]), raise.rate + rate,
             rate > raise.rate ? richer.degrees()[entity] : raise.degree};
  }
}

/// Adds the work of a load that the cells' rules got wrong, by entity. No product of errors shows it where the dual is
/// exact. A higher degree brings a finer rule, but a load that is `hidden` even from that needs a cut.
void add_quadrature_work(std::span<const double> work, bool hidden, Estimate& result) {
  const Mesh& mesh = result.correction.mesh();
  std::vector<double> added(mesh.entity_count());
  result.unresolved.resize(result.cells.size());
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    double& own = added[mesh.entity_of(cell)];
    for (const Index entity : mesh.cell_entities(cell)) own += std::abs(work[entity]) / joined_cell_count(mesh, entity);
    if (hidden && own > 4 * result.cells[cell]) result.unresolved[cell] = true;
    result.cells[cell] += own;
  }
  mesh.halo().update(std::span(added));
  for (Index entity = 0; entity < mesh.entity_count(); ++entity) result.entities[entity].gain += added[entity];
}

/// Gives each mode the mean of its energies in the solution and in the dual, in the ratio at which the product of an
/// entity's two gains falls fastest. No ratio is far from that of the whole, lest one of the two be neglected.
void blend_energies(const Estimate& dual, Estimate& primal) {
  constexpr double widest = 30;
  const Space& richer = primal.correction.space();
  const double whole = std::sqrt(total(richer.mesh(), dual.cells) / total(richer.mesh(), primal.cells));
  if (!(whole > 0) || !std::isfinite(whole)) return;
  for (Index entity = 0; entity < richer.mesh().entity_count(); ++entity) {
    const double own = std::sqrt(dual.entities[entity].gain / primal.entities[entity].gain);
    const double ratio = std::isnan(own) ? whole : std::clamp(own, whole / widest, whole * widest);
    for (Index i = richer.first_mode(entity); i < richer.first_mode(entity + 1); ++i)
      primal.energies[i] = (ratio * primal.energies[i] + dual.energies[i] / ratio) / 2;
  }
}

/// One output of a solution, with its dual. That is analysed with the `shared` system, if there is one.
class Goal {
 public:
  Goal(const Functional& output, const Problem& problem, const Field& u, const Analysis& primal,
       const std::function<Field(const Problem&)>& solve_dual, const std::shared_ptr<ResidualProblem>& shared)
      : output_(output),
        problem_(problem),
        u_(u),
        primal_(primal),
        value_(finite_value(output, problem, u)),
        dual_problem_(dual_problem(output, problem, u)),
        z_(solve_dual(dual_problem_)),
        dual_(dual_problem_, z_, shared) {}

  Analysis& dual() { return dual_; }

  Magnitude error() const {
    const Field& best = primal_.best();
    double change = output_(problem_, best) - value_;
    change -= work_on(interpolate(best.space(), dual_.best()), residual(problem_, best));
    // The missed load is known only for the smooth modes, so its work is known only roughly.
    const double missed = has_missed_load() ? work_on(dual_.best(), primal_.missed()) - missed_directly() : 0;

    std::vector<double> rests = local_rests(problem_, u_, primal_);
    for (std::size_t cell = 0; cell < rests.size(); ++cell)
      rests[cell] = product_of_rests(primal_.found()[cell], rests[cell], dual_.found()[cell], dual_.rests()[cell]);
    const double error = std::abs(change - missed) + std::abs(missed) / 2 + total(u_.mesh(), rests);
    if (!std::isfinite(error)) throw NumericalError("the error of the goal is not a finite number");
    // An output that is zero up to round-off has no relative error.
    if (primal_.is_exact() && std::abs(value_) <= 100 * std::max(error, primal_.noise() * dual_.size()))
      return {error, 0};
    return {error, value_ != 0 ? error / std::abs(value_) : std::nan("")};
  }

  /// Where the error comes from, in units of the output. `local` is from local_errors().
  Estimate sources(Estimate result, std::span<const double> local) const {
    const Estimate weights = dual_.estimate();
    blend_energies(weights, result);
    for (std::size_t cell = 0; cell < result.cells.size(); ++cell) {
      const double tail = result.cells[cell] > 0 ? result.tails[cell] / result.cells[cell] : 0;
      result.cells[cell] = std::sqrt(std::min(result.cells[cell], local[cell]) * weights.cells[cell]);
      result.tails[cell] = tail * result.cells[cell];
    }
    for (std::size_t entity = 0; entity < result.entities.size(); ++entity) {
      const Estimate::Raise &a = result.entities[entity], &b = weights.entities[entity];
      result.entities[entity] = {std::sqrt(a.gain * b.gain), std::sqrt(a.rate * b.rate), std::max(a.degree, b.degree)};
    }
    add_boundary_work(problem_, u_, dual_problem_, z_, result);
    const Field weight = interpolate(result.correction.space(), z_);
    add_quadrature_work(joined_products(weight, primal_.load()), false, result);
    if (has_missed_load()) {
      add_quadrature_work(joined_products(dual_.best(), primal_.missed()), true, result);
      add_quadrature_work(shared_out(missed_directly(), dual_.best().space(), u_.components(), primal_.missed()), true,
                          result);
    }
    if (result.doubt.empty()) result.doubt = weights.doubt;
    return result;
  }

 private:
  bool has_missed_load() const { return any(u_.mesh().comm(), !primal_.missed().empty()); }

  /// What the missed load adds to an output that holds loads itself, as a reaction does, with the solution unchanged.
  double missed_directly() const {
    const Layout& richer = dual_.best().layout();
    Problem loaded = problem_;
    loaded.add_load([&](const Space& space, std::span<double> load) {
      // Such an output tests it with the vertex functions, which every space has.
      const Layout layout(space, u_.components());
      for (Index vertex = 0; vertex < space.mesh().first_entity(1); ++vertex)
        for (Index k = 0; space.mesh().owns(vertex) && k < layout.count(vertex); ++k)
          load[layout.first(vertex) + k] -= primal_.missed()[richer.first(vertex) + k];
    });
    return output_(loaded, u_) - value_;
  }

  static double finite_value(const Functional& output, const Problem& problem, const Field& u) {
    const double value = output(problem, u);
    if (!std::isfinite(value)) throw InputError("the goal is not a finite number; is it taken at a singular point?");
    return value;
  }

  const Functional& output_;
  const Problem& problem_;
  const Field& u_;
  const Analysis& primal_;
  double value_;
  Problem dual_problem_;
  Field z_;
  Analysis dual_;
};

/// An error that is no number, being that of an output of zero, is worse than any other.
double badness(const Magnitude& error) {
  return std::isnan(error.relative) ? std::numeric_limits<double>::infinity() : error.relative;
}

Estimate estimate_goals(const std::vector<Functional>& outputs, const Problem& problem, const Field& u,
                        const SolveOptions& options, double tolerance) {
  Analysis primal(problem, u, {}, 1 + static_cast<int>(outputs.size()));
  std::deque<Goal> goals;
  std::vector<Analysis*> duals;
  {
    std::optional<ResidualProblem> tangent;  // All duals have the same.
    const auto solve_dual = [&](const Problem& dual) {
      const Field zero(u.space(), u.components());
      if (!tangent) tangent.emplace(dual, zero, options, static_cast<int>(outputs.size()));
      return tangent->improved(dual, zero);
    };
    auto shared = primal.residual_problem()->is_symmetric() ? primal.residual_problem() : nullptr;
    for (const Functional& output : outputs) {
      duals.push_back(&goals.emplace_back(output, problem, u, primal, solve_dual, shared).dual());
      shared = duals.back()->residual_problem();
    }
  }

  std::vector<Magnitude> errors;
  const auto worst = [&] {
    errors.clear();
    for (const Goal& goal : goals) errors.push_back(goal.error());
    return std::ranges::max(errors, {}, badness);
  };
  // With no reading at all, as when quadrature has missed the only load, it looks closer too.
  const bool is_confirmed = look_closer(
      {&primal}, [&] { return worst().relative; }, tolerance, duals);

  const Estimate energy = primal.estimate();
  std::vector<double> local = local_errors(problem, u, energy.correction);
  const std::vector<double> rests = local_rests(problem, u, primal);
  for (std::size_t cell = 0; cell < local.size(); ++cell) local[cell] += rests[cell];
  Estimate result = energy;
  result.error = is_confirmed ? worst() : std::ranges::max(errors, {}, badness);
  result.is_first_reading = !is_confirmed;
  std::ranges::fill(result.cells, 0);
  std::ranges::fill(result.energies, 0);
  std::ranges::fill(result.tails, 0);
  std::ranges::fill(result.entities, Estimate::Raise{});
  for (std::size_t i = 0; i < goals.size(); ++i) {
    result.goals.push_back(errors[i].absolute);
    const Estimate part = goals[i].sources(energy, local);
    // The parts of the worst goal sum to the square of its error, and the others count by their relative errors.
    const double share = badness(errors[i]) >= badness(result.error) ? 1 : badness(errors[i]) / badness(result.error);
    const double sum = total(u.mesh(), part.cells);
    add_parts(part, sum > 0 ? std::pow(share * result.error.absolute, 2) / sum : 0, result);
  }
  return result;
}

}  // namespace

std::function<Estimate(const Problem&, const Field&)> goal_estimator(const Functional& goal,
                                                                     const SolveOptions& options) {
  return goal_estimator(std::vector{goal}, options);
}

std::function<Estimate(const Problem&, const Field&)> goal_estimator(const std::vector<Functional>& goals,
                                                                     const SolveOptions& options) {
  if (goals.empty()) throw InputError("the list of goals is empty; give at least one output");
  return Estimator{[=](const Problem& problem, const Field& u, double tolerance) {
    return estimate_goals(goals, problem, u, options, tolerance);
  }};
}

}  // namespace lobatto
