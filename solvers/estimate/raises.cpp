#include <lobatto/estimate/raises.hpp>

#include <algorithm>

#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/space/directions.hpp>

namespace lobatto::detail {

void richer_modes(const Space& space, const Space& richer, Index entity, std::vector<RicherMode>& modes) {
  const Shape shape = space.mesh().entity_shape(entity);
  const SpaceOptions& options = richer.options();
  const std::span<const int> places = places_in(richer, entity, space, entity);
  modes.resize(places.size());
  if (shape == Shape::triangle && options.singular != Singular::none) {  // It may have the modes of a quadrilateral.
    for (int k = 0, level = 1; k < std::ssize(modes); ++k) {
      while (richer.modes_at(entity, level) <= k) ++level;
      modes[k] = {mode_set(shape, {level, 1, 1}), level, places[k] < 0};
    }
    return;
  }
  for (int k = 0; const ProductMode& mode : product_modes(shape, richer.mode_sets()[entity], options.polynomials)) {
    const int level = options.polynomials == Polynomials::tensor ? highest(mode.degrees) : mode.degrees.total;
    modes[k] = {mode.degrees, level, places[k] < 0};
    ++k;
  }
}

std::vector<Estimate::Raise> best_raises(const Space& space, const Layout& richer, std::span<const double> energies,
                                         std::span<const double> seen, std::span<const double> errors) {
  const Mesh& mesh = space.mesh();
  std::vector<double> gain(mesh.entity_count()), rate(gain.size()), excess(gain.size());
  std::vector<int> best = space.degrees();
  std::vector<RicherMode> modes;
  for (Index entity = mesh.first_entity(1); entity < mesh.entity_count(); ++entity) {
    richer_modes(space, richer.space(), entity, modes);
    for (int k = 0, added = 0; k < std::ssize(modes); ++k) {
      gain[entity] += modes[k].is_new ? energies[richer.space().first_mode(entity) + k] : 0;
      added += modes[k].is_new ? richer.components() : 0;
      if (added == 0 || (k + 1 < std::ssize(modes) && modes[k + 1].level == modes[k].level)) continue;
      // A tie, up to round-off, goes to the lower degree.
      if (gain[entity] / added <= rate[entity] * (1 + 1e-6)) continue;
      rate[entity] = gain[entity] / added;
      best[entity] = std::min(modes[k].level, highest_element_degree);
    }
  }

  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const double more = std::max(errors[cell] - seen[cell], 0.0);
    double held = 0;
    for (const Index entity : mesh.cell_entities(cell)) held += gain[entity];
    for (const Index entity : mesh.cell_entities(cell))
      excess[entity] += held > 0 ? more * gain[entity] / held : entity == mesh.entity_of(cell) ? more : 0;
  }
  joined_halo(mesh).combine(std::span(excess), MPI_SUM);

  std::vector<Estimate::Raise> raises;
  for (Index entity = 0; entity < mesh.entity_count(); ++entity) {
    const double whole = gain[entity] + excess[entity];
    if (gain[entity] > 0 || whole == 0)
      raises.push_back({whole, whole > 0 ? rate[entity] / gain[entity] * whole : 0, best[entity]});
    else
      raises.push_back({whole, whole / richer.count(entity), richer.space().degrees()[entity]});
  }
  return raises;
}

void add_parts(const Estimate& part, double factor, Estimate& sum) {
  sum.cells.resize(part.cells.size());
  sum.entities.resize(part.entities.size());
  sum.energies.resize(part.energies.size());
  for (std::size_t mode = 0; mode < part.energies.size(); ++mode) sum.energies[mode] += factor * part.energies[mode];
  sum.unresolved.resize(std::max(sum.unresolved.size(), part.unresolved.size()));
  for (std::size_t cell = 0; cell < part.cells.size(); ++cell) sum.cells[cell] += factor * part.cells[cell];
  sum.tails.resize(part.tails.size());
  for (std::size_t cell = 0; cell < part.tails.size(); ++cell) sum.tails[cell] += factor * part.tails[cell];
  for (std::size_t cell = 0; cell < part.unresolved.size(); ++cell)
    if (part.unresolved[cell]) sum.unresolved[cell] = true;
  for (std::size_t entity = 0; entity < part.entities.size(); ++entity) {
    const Estimate::Raise &raise = part.entities[entity], &old = sum.entities[entity];
    sum.entities[entity] = {old.gain + factor * raise.gain, old.rate + factor * raise.rate,
                            factor * raise.rate >= old.rate ? raise.degree : old.degree};
  }
  if (sum.doubt.empty()) sum.doubt = part.doubt;
}

}  // namespace lobatto::detail
