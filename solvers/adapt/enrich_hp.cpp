#include <algorithm>
#include <numeric>

#include <lobatto/adapt/enrich.hpp>
#include <lobatto/adapt/hp_degrees.hpp>
#include <lobatto/adapt/marking.hpp>
#include <lobatto/parallel/communicator.hpp>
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

std::vector<CellDiagnosis> diagnose(const HpStep& step, SpectrumAnalyser& analyse) {
  std::vector<CellDiagnosis> cells(step.space.mesh().owned_cell_count());
  CellValues values(step.better.space());
  collectively(step.space.mesh().comm(), [&] {
    for (const Index cell : cells_by_degree(step.space)) {
      values.enter(cell);
      const Spectrum spectrum = analyse(step.space, cell, gradients_of(step.better, values));
      const double error = step.estimate.cells[cell];
      const double size = std::max(analyse.seminorm_squared(gradients_of(step.estimate.correction, values, true)),
                                   spectrum.tails[spectrum.degree]);
      cells[cell] = {spectrum, error, size > 0 ? error / size : 0, unknowns(step.space, cell, spectrum.degree)};
    }
  });
  return cells;
}

/// Marks the cells whose error is cheapest to remove, and returns the price that the last of them pays.
double mark(HpStep& step, double wanted) {
  std::vector<double> rates;
  for (Index cell = 0; cell < std::ssize(step.cells); ++cell) {
    const CellDiagnosis& diagnosis = step.cells[cell];
    rates.push_back(diagnosis.error / (unknowns(step.space, cell, diagnosis.spectrum.degree + 2) - diagnosis.unknowns));
  }
  const double price = bulk_threshold(step.space.mesh().comm(), rates, step.estimate.cells, wanted);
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
Refinement cut(const Space& space, std::vector<Mark> cuts, bool simplicial) {
  const Mesh& mesh = space.mesh();
  if (all(mesh.comm(), std::ranges::count(cuts, Mark::none) == std::ssize(cuts))) {
    Refinement identity{mesh, mesh};
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
      identity.families.push_back({cell});
      identity.family_of.push_back(cell);
    }
    return identity;
  }
  RefinementPlan plan{std::move(cuts), {}, simplicial};
  if (space.options().singular != Singular::none)
    for (const Singularity& singularity : space.options().singularities) plan.triangles_at.push_back(singularity.at);
  return refine_marked(mesh, plan);
}

Enrichment enrichment(Space space, Refinement refinement) {
  if (refinement.fine == refinement.coarse) return {std::move(space), {}};
  return {std::move(space),
          [refinement = std::move(refinement)](const Field& field) { return transfer(refinement, field); }};
}

std::optional<Enrichment> enrich_h(const Space& space, const Estimate& estimate, const AdaptOptions& options) {
  const Mesh& mesh = space.mesh();
  const double threshold =
      bulk_threshold(mesh.comm(), estimate.cells, estimate.cells, wanted_error(mesh, estimate, options));
  std::vector cuts(mesh.entity_count(), Mark::none);
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    if (estimate.cells[cell] >= threshold && is_divisible(mesh, cell)) cuts[mesh.entity_of(cell)] = Mark::split;
  Refinement refinement = cut(space, std::move(cuts), false);
  if (refinement.fine == mesh) return std::nullopt;
  Space fine = transfer(refinement, space);
  return enrichment(std::move(fine), std::move(refinement));
}

/// Whether the mesh is another, or some entity has a higher degree.
bool is_enriched(const Space& next, const Space& space) {
  if (next.mesh() != space.mesh()) return true;
  bool grown = false;
  for (Index e = 0; e < space.mesh().entity_count(); ++e) grown = grown || next.degrees()[e] > space.degrees()[e];
  return any(space.mesh().comm(), grown);
}

}  // namespace

std::optional<Enrichment> enrich_hp(const Problem& /*problem*/, const Field& solution, const Estimate& estimate,
                                    const AdaptOptions& options, Course /*course*/) {
  const Space& space = solution.space();
  const Mesh& mesh = space.mesh();
  if (options.strategy == Strategy::h) return enrich_h(space, estimate, options);

  SpectrumAnalyser analyse;
  HpStep step{space, estimate, improved(solution, estimate.correction)};
  step.cells = diagnose(step, analyse);
  step.price = mark(step, wanted_error(mesh, estimate, options));
  if (!std::isfinite(step.price)) return std::nullopt;

  const bool simplicial = must_stay_simplicial(mesh, options);
  step.cuts = choose_cuts(mesh, step.cells, options.max_degree, simplicial);
  Refinement refinement = cut(space, step.cuts, simplicial);
  Space next = choose_degrees(step, refinement, options.max_degree, analyse);
  if (!is_enriched(next, space)) return std::nullopt;
  return enrichment(std::move(next), std::move(refinement));
}

}  // namespace lobatto::detail
