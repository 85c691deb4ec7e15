#include <algorithm>
#include <numeric>

#include <lobatto/adapt/enrich.hpp>
#include <lobatto/adapt/hp_cuts.hpp>
#include <lobatto/adapt/marking.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/space/interpolate.hpp>
#include <lobatto/space/transfer.hpp>

// One price, in squared error for each unknown, steers a step. Cells whose error pays that price are marked, the rough
// ones among them are cut, and then every cell of the new mesh takes the degree that pays best.

namespace lobatto::detail {
namespace {

/// The share of the squared error that a step marks.
const double bulk = tune("BULK", 0.7);
/// A degree that a cell already has is given up only if it earns less than this share of the price.
const double keeping_price = tune("KEEP", 0.1);
/// The same for the degree that a new cell inherits.
const double inheriting_price = tune("INH", 0.3);

/// The part of the squared error to mark: less if that would already meet the tolerance.
double wanted_error(const Mesh& mesh, const Estimate& estimate, const AdaptOptions& options) {
  const double total = sum(mesh.comm(), std::reduce(estimate.cells.begin(), estimate.cells.end()));
  const double allowed = std::pow(options.tolerance / estimate.error.relative, 2);
  return total * (allowed < 1 && !options.certify ? std::clamp(1.3 * (1 - allowed), 0.3, bulk) : bulk);
}

/// The cell's share of the modes on its entities, if they all had one degree.
double unknowns(const Space& space, Index cell, int degree) {
  double count = 0;
  for (const Index entity : space.mesh().cell_entities(cell))
    count += space.modes_at(entity, degree) / static_cast<double>(space.mesh().entity_cells(entity).size());
  return count;
}

/// The solution plus its estimated error.
Field improved(const Field& solution, const Field& correction) {
  if (solution.components() != correction.components()) return correction;
  Field sum = interpolate(correction.space(), solution);
  std::ranges::transform(sum.coefficients(), correction.coefficients(), sum.coefficients().begin(), std::plus());
  return sum;
}

std::vector<CellDiagnosis> diagnose(const Space& space, const Field& better, const Estimate& estimate,
                                    SpectrumAnalyser& analyse) {
  std::vector<CellDiagnosis> cells;
  collectively(space.mesh().comm(), [&] {
    for (Index cell = 0; cell < space.mesh().owned_cell_count(); ++cell) {
      const auto on_cell = [cell](const Field& field) {
        return [cell, &field](std::span<const Point> points, FieldSamples& out) { field.sample(cell, points, out); };
      };
      const Spectrum spectrum = analyse(space, cell, on_cell(better));
      const double size =
          std::max(analyse.seminorm_squared(on_cell(estimate.correction)), spectrum.tails[spectrum.degree]);
      cells.push_back({spectrum, estimate.cells[cell], size > 0 ? estimate.cells[cell] / size : 0});
    }
  });
  return cells;
}

/// Marks the cells whose error is cheapest to remove, and returns the price that the last of them pays.
double mark(const Space& space, const Estimate& estimate, double wanted, std::vector<CellDiagnosis>& cells) {
  std::vector<double> rates;
  for (Index cell = 0; cell < std::ssize(cells); ++cell) {
    const int p = cells[cell].spectrum.degree;
    rates.push_back(cells[cell].error / (unknowns(space, cell, p + 2) - unknowns(space, cell, p)));
  }
  const double price = bulk_threshold(space.mesh().comm(), rates, estimate.cells, wanted);
  for (Index cell = 0; cell < std::ssize(cells); ++cell) cells[cell].marked = rates[cell] >= price;
  return price;
}

/// For each entity, the degree that it must reach. Each marked cell names the entity of its own that gains most, so
/// that an edge or face is not held back by a neighbour with no error of its own.
std::vector<std::int32_t> demanded_degrees(const Mesh& mesh, const Estimate& estimate,
                                           std::span<const CellDiagnosis> cells, const std::vector<Mark>& cuts) {
  std::vector<std::int32_t> degrees(mesh.entity_count(), 1);
  for (Index cell = 0; cell < std::ssize(cells); ++cell) {
    const auto entities = mesh.cell_entities(cell);
    if (!cells[cell].marked || std::ranges::any_of(entities, [&](Index e) { return cuts[e] != Mark::none; })) continue;
    double best = 0;
    for (const Index e : entities) best = std::max(best, estimate.entities[e].rate);
    for (const Index e : entities)
      if (best > 0 && estimate.entities[e].rate > 0.9 * best) degrees[e] = estimate.entities[e].degree;
  }
  mesh.halo().combine(std::span(degrees), MPI_MAX);
  return degrees;
}

/// The degree that gains most over the price of its unknowns, where those that the cell has come at a discount.
int best_degree(const Space& space, Index cell, const Spectrum& spectrum, double price, double discount, int lowest) {
  const double held = unknowns(space, cell, spectrum.degree);
  const auto loss = [&](int q) {
    return spectrum.tails[q] + price * (q < spectrum.degree ? discount : 1) * (unknowns(space, cell, q) - held);
  };
  int best = std::min(lowest, spectrum.degree);
  for (int q = best + 1; q <= spectrum.degree + 2; ++q)
    if (loss(q) < loss(best)) best = q;
  return best;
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

/// The greatest stiffness in the family that a new cell comes from.
double stiffness_of(const Refinement& refinement, Index cell, std::span<const CellDiagnosis> cells) {
  double stiffness = 0;
  for (const Index coarse : refinement.families[refinement.family_of[cell]])
    stiffness = std::max(stiffness, cells[coarse].stiffness);
  return stiffness;
}

}  // namespace

std::optional<Enrichment> enrich_hp(const Problem& /*problem*/, const Field& solution, const Estimate& estimate,
                                    const AdaptOptions& options) {
  const Space& space = solution.space();
  const Mesh& mesh = space.mesh();
  if (options.strategy == Strategy::h) return enrich_h(space, estimate, options);

  SpectrumAnalyser analyse;
  const Field better = improved(solution, estimate.correction);
  std::vector<CellDiagnosis> cells = diagnose(space, better, estimate, analyse);
  const double price = mark(space, estimate, wanted_error(mesh, estimate, options), cells);
  if (!std::isfinite(price)) return std::nullopt;

  const bool simplicial = must_stay_simplicial(mesh, options);
  const std::vector<Mark> cuts = choose_cuts(mesh, cells, options.max_degree, simplicial);
  const std::vector<std::int32_t> demanded = demanded_degrees(mesh, estimate, cells, cuts);
  Refinement refinement = cut(space, cuts, simplicial);
  const Space inherited = refinement.fine == mesh ? space : transfer(refinement, space);

  const int lowest = static_cast<int>(tune("LOW", 2));
  std::vector<int> degrees(refinement.fine.owned_cell_count());
  bool grown = !(refinement.fine == mesh);
  collectively(mesh.comm(), [&] {
    for (Index cell = 0; cell < std::ssize(degrees); ++cell) {
      int degree = 0;
      if (const std::optional<Index> old = unchanged_cell(refinement, cell)) {
        degree = best_degree(space, *old, cells[*old].spectrum, price / cells[*old].stiffness, keeping_price, lowest);
        for (const Index e : mesh.cell_entities(*old)) degree = std::max(degree, demanded[e]);
      } else {
        const Spectrum spectrum = analyse(inherited, cell, [&](std::span<const Point> points, FieldSamples& out) {
          sample_coarse(refinement, better, cell, points, out);
        });
        degree = best_degree(inherited, cell, spectrum, price / stiffness_of(refinement, cell, cells), inheriting_price, lowest);
        for (const Index coarse : refinement.families[refinement.family_of[cell]])
          for (const Index v : mesh.entity_vertices(mesh.entity_of(coarse)))
            if (std::ranges::any_of(mesh.cell_entities(coarse), [&](Index e) { return cuts[e] == Mark::grade && std::ranges::count(mesh.entity_vertices(e), v) > 0; }))
              for (const Index w : refinement.fine.entity_vertices(refinement.fine.entity_of(cell)))
                if (refinement.fine.vertex_id(w) == mesh.vertex_id(v)) degree = std::max(degree, static_cast<int>(tune("PG", 3)));
        degree = std::max(degree, spectrum.degree - static_cast<int>(tune("DROP", 20)));
      }
      degrees[cell] = std::min(degree, std::max(options.max_degree, inherited.cell_degree(cell)));
    }
  });
  Space next = Space::from_cell_degrees(refinement.fine, degrees, space.options());
  for (Index e = 0; !grown && e < mesh.entity_count(); ++e) grown = next.degrees()[e] > space.degrees()[e];
  if (!any(mesh.comm(), grown)) return std::nullopt;
  return enrichment(std::move(next), std::move(refinement));
}

}  // namespace lobatto::detail
