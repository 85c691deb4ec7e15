#include <algorithm>
#include <numeric>

#include <lobatto/adapt/enrich.hpp>
#include <lobatto/adapt/marking.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

/// The part of the gain within reach that one step goes for.
constexpr double bulk = 0.96;

}  // namespace

std::optional<Enrichment> enrich_p(const Field& solution, const Estimate& estimate, const AdaptOptions& options) {
  const Space& space = solution.space();
  const Mesh& mesh = space.mesh();
  std::vector<int> degrees = space.degrees();

  // Two offers for each entity: its best raise, and then the degree after that if the estimate has seen it.
  std::vector<double> rates(2 * degrees.size()), gains(rates.size());
  double open = 0, locked = 0;  // The gain that the limit on the degree allows, and that which it forbids.
  for (Index entity = mesh.first_entity(1); entity < mesh.entity_count(); ++entity) {
    if (!mesh.owns(entity)) continue;
    const Estimate::Raise& raise = estimate.entities[entity];
    const int reach = std::max(std::min(raise.degree, options.max_degree), degrees[entity]);
    if (space.modes_at(entity, reach) == space.modes_at(entity, degrees[entity])) {
      locked += raise.gain;
      continue;
    }
    open += gains[2 * entity] = raise.gain;
    rates[2 * entity] = raise.rate;
    if (reach > degrees[entity] + 1 || reach == options.max_degree) continue;
    const auto added = [&](int degree) {
      return solution.components() * (space.modes_at(entity, degree) - space.modes_at(entity, degree - 1));
    };
    gains[2 * entity] = std::min(raise.rate * added(reach), raise.gain);
    gains[2 * entity + 1] = raise.gain - gains[2 * entity];
    rates[2 * entity + 1] = std::min(gains[2 * entity + 1] / added(reach + 1), raise.rate);
  }
  open = sum(mesh.comm(), open);
  locked = sum(mesh.comm(), locked);

  // The squared error that may remain, as a part of the present one.
  const double allowed =
      std::isfinite(estimate.error.relative) ? std::pow(options.tolerance / estimate.error.relative, 2) : 0;
  if (locked > allowed * (open + locked) && open < 0.1 * locked) return std::nullopt;

  const double needed = (1 - 0.6 * std::min(allowed, 1.0)) * (open + locked);
  const double threshold = bulk_threshold(mesh.comm(), rates, gains, std::min(bulk * open, needed));
  for (Index entity = mesh.first_entity(1); entity < mesh.entity_count(); ++entity) {
    if (rates[2 * entity] >= threshold)
      degrees[entity] = std::min(estimate.entities[entity].degree, options.max_degree);
    if (rates[2 * entity + 1] >= threshold) ++degrees[entity];
    // With no gain in sight anywhere, look further.
    if (open == 0 && degrees[entity] < options.max_degree) ++degrees[entity];
  }
  if (all(mesh.comm(), degrees == space.degrees())) return std::nullopt;
  return Enrichment{Space(mesh, std::move(degrees), space.options())};
}

}  // namespace lobatto::detail
