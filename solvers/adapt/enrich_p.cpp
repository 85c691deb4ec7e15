#include <algorithm>
#include <numeric>

#include <lobatto/adapt/enrich.hpp>
#include <lobatto/adapt/marking.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

/// The part of the gain within reach that one step goes for.
constexpr double bulk = 0.85;

}  // namespace

std::optional<Enrichment> enrich_p(const Field& solution, const Estimate& estimate, const AdaptOptions& options) {
  const Space& space = solution.space();
  const Mesh& mesh = space.mesh();
  std::vector<int> degrees = space.degrees();

  std::vector<double> rates(degrees.size()), gains(degrees.size());
  double open = 0, locked = 0;  // The gain that the limit on the degree allows, and that which it forbids.
  for (Index entity = mesh.first_entity(1); entity < mesh.entity_count(); ++entity) {
    if (!mesh.owns(entity)) continue;
    const Estimate::Raise& raise = estimate.entities[entity];
    const int reach = std::max(std::min(raise.degree, options.max_degree), degrees[entity]);
    if (space.modes_at(entity, reach) == space.modes_at(entity, degrees[entity])) {
      locked += raise.gain;
      continue;
    }
    open += gains[entity] = raise.gain;
    rates[entity] = raise.rate;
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
    if (rates[entity] >= threshold) degrees[entity] = std::min(estimate.entities[entity].degree, options.max_degree);
    // With no gain in sight anywhere, look further.
    if (open == 0 && degrees[entity] < options.max_degree) ++degrees[entity];
  }
  if (all(mesh.comm(), degrees == space.degrees())) return std::nullopt;
  return Enrichment{Space(mesh, std::move(degrees), space.options())};
}

}  // namespace lobatto::detail
