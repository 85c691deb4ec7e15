#include <algorithm>
#include <numeric>

#include <lobatto/adapt/enrich.hpp>
#include <lobatto/adapt/hp_degrees.hpp>
#include <lobatto/adapt/hp_losses.hpp>
#include <lobatto/adapt/marking.hpp>
#include <lobatto/assembly/energy.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/stop.hpp>
#include <lobatto/space/cell_values.hpp>
#include <lobatto/space/interpolate.hpp>
#include <lobatto/space/transfer.hpp>

// One price, in squared error for each unknown, steers a step. Cells whose error pays that price are marked, the rough
// ones among them are cut, and then every cell of the new mesh takes the degree that pays best.

namespace lobatto::detail {
namespace {

/// The share of the squared error that a step marks. Short steps need fewer unknowns while features are still being
/// found. Once the relative error is small the steps cost most, and two more degrees leave only a few percent of it.
constexpr double short_bulk = 0.7, long_bulk = 0.97;
constexpr double resolved_error = 1e-3;
/// No step is taken for a smaller share of the squared error.
constexpr double least_removable = 0.1;

/// The part of the squared error to mark: less if that would already meet the tolerance.
double wanted_error(const Mesh& mesh, const Estimate& estimate, const AdaptOptions& options) {
  const bool is_resolved = options.strategy == Strategy::hp && estimate.error.relative < resolved_error;
  const double bulk = is_resolved ? long_bulk : short_bulk;
  const double total = sum(mesh.comm(), std::reduce(estimate.cells.begin(), estimate.cells.end()));
  const double allowed = std::pow(options.tolerance / estimate.error.relative, 2);
  return total * (allowed < 1 && !options.certify ? std::clamp(1.3 * (1 - allowed), 0.3, bulk) : bulk);
}

/// The solution plus its estimated error.
Field improved(const Field& solution, const Field& correction) {
  if (solution.components() != correction.components()) return correction;
  Field sum = interpolate(correction.space(), solution);
  std::ranges::transform(sum.coefficients(), correction.coefficients(), sum.coefficients().begin(), std::plus());
  return sum;
}

/// The gradients of a field on the cell that `values` has entered, and where the rule may have been placed already.
SpectrumAnalyser::Function gradients_of(const Field& field, CellValues& values, bool placed = false) {
  return [&field, &values, placed](const Quadrature& /*rule*/, int degree, std::vector<Point>& gradients) {
    thread_local std::vector<double> coefficients;
    thread_local Dense jets;
    if (!placed) values.place(values.reference().interior(), degree);
    values.gather(field, coefficients);
    values.sample(coefficients, jets);
    gradients.clear();
    for (int point = 0; point < jets.columns(); ++point)
      for (int row = 0; row < jets.rows(); row += 4)
        gradients.push_back({jets(row + 1, point), jets(row + 2, point), jets(row + 3, point)});
  };
}

/// Whether the entities of a cell that are below `max_degree` would gain more than the others.
bool is_held_back(const HpStep& step, Index cell, int max_degree) {
  const Mesh& mesh = step.space.mesh();
  double balance = 0;
  for (const Index e : mesh.cell_entities(cell))
    balance += (step.space.degrees()[e] < max_degree ? 1 : -1) * step.estimate.entities[e].gain /
               static_cast<double>(mesh.entity_cells(e).size());
  return balance > 0;
}

std::vector<CellDiagnosis> diagnose(const HpStep& step, int max_degree, SpectrumAnalyser& analyse) {
  std::vector<CellDiagnosis> cells(step.space.mesh().owned_cell_count());
  CellValues values(step.better.space());
  collectively(step.space.mesh().comm(), [&] {
    for (const Index cell : cells_by_degree(step.space)) {
      heed_stop();
      values.enter(cell);
      const Spectrum spectrum = analyse(step.space, cell, gradients_of(step.better, values));
      const double error = step.estimate.cells[cell];
      const double size = std::max(analyse.seminorm_squared(gradients_of(step.estimate.correction, values, true)),
                                   spectrum.tails[spectrum.degree]);
      cells[cell] = {spectrum, error, size > 0 ? error / size : 0, unknowns(step.space, cell, spectrum.degree)};
      cells[cell].divisible = is_divisible(step.space.mesh(), cell);
      cells[cell].unresolved = !step.estimate.unresolved.empty() && step.estimate.unresolved[cell];
      cells[cell].held_back = is_held_back(step, cell, max_degree);
      cells[cell].is_rough = is_rough(cells[cell], max_degree);
    }
  });
  return cells;
}

/// Marks the cells whose error is cheapest to remove, and returns the price that the last of them pays. It is infinite
/// if nearly all of the error is in cells for which nothing can be done.
double mark(HpStep& step, double wanted, int max_degree, bool may_cut) {
  std::vector<double> rates;
  double total = 0, removable = 0;
  for (Index cell = 0; cell < std::ssize(step.cells); ++cell) {
    const CellDiagnosis& diagnosis = step.cells[cell];
    const int degree = diagnosis.spectrum.degree;
    const bool can_gain = (may_cut && diagnosis.divisible) || degree < max_degree || diagnosis.held_back;
    rates.push_back(can_gain ? diagnosis.error / added_unknowns(step.space, cell, degree) : 0);
    total += diagnosis.error;
    removable += can_gain ? diagnosis.error : 0;
  }
  const MPI_Comm comm = step.space.mesh().comm();
  const double share = sum(comm, removable) / sum(comm, total);
  if (!(share > least_removable)) return std::numeric_limits<double>::infinity();
  const double price = bulk_threshold(comm, rates, step.estimate.cells, share * wanted);
  for (Index cell = 0; cell < std::ssize(step.cells); ++cell) step.cells[cell].marked = rates[cell] >= price;
  return price;
}

bool must_stay_simplicial(const Mesh& mesh, const AdaptOptions& options) {
  bool simplicial = options.certify;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    simplicial = simplicial && reference_cell(mesh.cell_shape(cell)).is_simplex();
  return all(mesh.comm(), simplicial);
}

/// The mesh with the cuts made, or itself if there are none.
Refinement cut(const Space& space, RefinementPlan plan) {
  const Mesh& mesh = space.mesh();
  if (all(mesh.comm(), std::ranges::count(plan.marks, Mark::none) == std::ssize(plan.marks))) {
    Refinement identity{mesh, mesh};
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
      identity.families.push_back({cell});
      identity.family_of.push_back(cell);
    }
    return identity;
  }
  if (space.options().singular != Singular::none)
    for (const Singularity& singularity : space.options().singularities) plan.triangles_at.push_back(singularity.at);
  return refine_marked(mesh, plan);
}

/// Takes fields to the fine mesh. Empty if that is the coarse one.
std::function<Field(const Field&)> mover(const Refinement& refinement) {
  if (refinement.fine == refinement.coarse) return {};
  return [refinement](const Field& field) { return transfer(refinement, field); };
}

/// The same, but that `moved` is known to be the image of `field`.
std::function<Field(const Field&)> remembering(std::function<Field(const Field&)> move, Field field, Field moved) {
  return [move = std::move(move), field = std::move(field), moved = std::move(moved)](const Field& other) {
    const bool is_same =
        other.space() == field.space() && std::ranges::equal(other.coefficients(), field.coefficients());
    return all(field.mesh().comm(), is_same) ? moved : move(other);
  };
}

/// The energy that stands for one unit of the estimate's cells: equal shares of the relative errors count alike.
double energy_per_error(const Problem& problem, const Field& solution, const Estimate& estimate,
                        const AdaptOptions& options) {
  if (!options.estimator) return 1;
  const double total = sum(solution.mesh().comm(), std::reduce(estimate.cells.begin(), estimate.cells.end()));
  return std::pow(std::fmin(estimate.error.relative, 1.0) * energy_norm(problem, solution, solution), 2) / total;
}

std::optional<Enrichment> enrich_h(const Space& space, const Estimate& estimate, const AdaptOptions& options) {
  const Mesh& mesh = space.mesh();
  const double threshold =
      bulk_threshold(mesh.comm(), estimate.cells, estimate.cells, wanted_error(mesh, estimate, options));
  std::vector cuts(mesh.entity_count(), Mark::none);
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    if (estimate.cells[cell] >= threshold && is_divisible(mesh, cell)) cuts[mesh.entity_of(cell)] = Mark::split;
  Refinement refinement = cut(space, {std::move(cuts)});
  if (refinement.fine == mesh) return std::nullopt;
  Space fine = transfer(refinement, space);
  return Enrichment{std::move(fine), mover(refinement)};
}

/// Whether the mesh is another, or some entity has a higher degree.
bool is_enriched(const Space& next, const Space& space) {
  if (next.mesh() != space.mesh()) return true;
  bool grown = false;
  for (Index e = 0; e < space.mesh().entity_count(); ++e) grown = grown || next.degrees()[e] > space.degrees()[e];
  return any(space.mesh().comm(), grown);
}

}  // namespace

std::optional<Enrichment> enrich_hp(const Problem& problem, const Field& solution, const Estimate& estimate,
                                    const AdaptOptions& options, Course course) {
  const Space& space = solution.space();
  const Mesh& mesh = space.mesh();
  if (options.strategy == Strategy::h) return enrich_h(space, estimate, options);

  SpectrumAnalyser analyse;
  HpStep step{space, estimate, improved(solution, estimate.correction)};
  step.cells = diagnose(step, options.max_degree, analyse);
  step.price = mark(step, wanted_error(mesh, estimate, options), options.max_degree, course != Course::degrees);
  if (!std::isfinite(step.price)) return std::nullopt;

  RefinementPlan plan = choose_cuts(mesh, step.cells, must_stay_simplicial(mesh, options), course);
  step.cuts = plan.marks;
  const Refinement refinement = cut(space, std::move(plan));
  step.lowers_new = course == Course::usual;
  // Another estimator may need a degree for what the solution does not show, such as the dual solution of a goal.
  step.lowers_old = step.lowers_new && !options.estimator;
  Enrichment next{choose_degrees(step, refinement, options.max_degree, analyse), mover(refinement)};

  const Field moved = next.move ? next.move(solution) : solution;
  if (next.move) next.move = remembering(std::move(next.move), solution, moved);
  next.space = limit_losses(next.move ? problem.moved(next.move) : problem, moved, refinement, next.space,
                            step.price * energy_per_error(problem, solution, estimate, options));
  if (!is_enriched(next.space, space)) return std::nullopt;
  return next;
}

}  // namespace lobatto::detail
