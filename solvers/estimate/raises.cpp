#include <lobatto/estimate/raises.hpp>

#include <algorithm>
#include <numeric>

#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {

std::vector<Estimate::Raise> best_raises(const Space& space, const Layout& richer, std::span<const double> gains,
                                         std::span<const double> seen, std::span<const double> errors) {
  const Mesh& mesh = space.mesh();
  const auto count = [&](Index entity, int degree) { return richer.components() * space.modes_at(entity, degree); };
  std::vector<double> gain(mesh.entity_count()), rate(gain.size()), excess(gain.size());
  std::vector<int> best = space.degrees();
  for (Index entity = mesh.first_entity(1); entity < mesh.entity_count(); ++entity) {
    if (!mesh.owns(entity)) continue;
    const auto own = gains.subspan(richer.first(entity));
    const int old = count(entity, space.degrees()[entity]);
    for (int degree = space.degrees()[entity] + 1; degree <= richer.space().degrees()[entity]; ++degree) {
      const int all = richer.components() * richer.space().modes_at(entity, degree);
      if (all == old) continue;
      gain[entity] = std::accumulate(own.begin() + old, own.begin() + all, 0.0);
      // A tie, up to round-off, goes to the lower degree.
      if (gain[entity] / (all - old) <= rate[entity] * (1 + 1e-6)) continue;
      rate[entity] = gain[entity] / (all - old);
      best[entity] = degree;
    }
  }
  mesh.halo().update(std::span(gain));
  mesh.halo().update(std::span(rate));
  mesh.halo().update(std::span(best));

  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const double more = std::max(errors[cell] - seen[cell], 0.0);
    double held = 0;
    for (const Index entity : mesh.cell_entities(cell)) held += gain[entity];
    for (const Index entity : mesh.cell_entities(cell))
      excess[entity] += held > 0 ? more * gain[entity] / held : entity == mesh.entity_of(cell) ? more : 0;
  }
  mesh.halo().combine(std::span(excess), MPI_SUM);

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
  sum.unresolved.resize(std::max(sum.unresolved.size(), part.unresolved.size()));
  for (std::size_t cell = 0; cell < part.cells.size(); ++cell) sum.cells[cell] += factor * part.cells[cell];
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
