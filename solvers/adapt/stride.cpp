#include <lobatto/adapt/stride.hpp>

namespace lobatto::detail {
namespace {

// In a solid the estimate costs the cube of a cell's modes, so steps stay lean there even when only time counts, and
// grading starts early. In a plane a step costs little more for being long.
Stride usual_stride(const AdaptOptions& options, int dimension, bool lagged, double error) {
  const bool is_solid = dimension == 3, is_hp = options.strategy == Strategy::hp;
  if (options.minimise == Minimise::unknowns)
    return {.rest = lagged ? 0.2 : 0.5,
            .landing = lagged ? 0.6 : 0.8,
            .keeping = lagged ? 0.3 : 1,
            .most_layers = is_solid ? 1 : 3,
            .gathering = is_solid ? 1.2 : 0.3,
            .drafts = is_hp};
  if (!is_hp) return {.rest = 0.04, .landing = 0.6};
  const double landing = lagged ? 0.25 : 0.5;
  if (is_solid)
    return {.rest = 0.15, .landing = landing, .keeping = 0.7, .most_layers = 2, .gathering = 1.2, .drafts = true};
  // Higher degrees are wasted on a feature that the mesh has yet to find.
  if (lagged && !(error < 0.4))
    return {.rest = 0.15, .landing = landing, .first_layers = 2, .most_layers = 4, .gathering = 1.2};
  return {.rest = 0.005,
          .landing = landing,
          .keeping = 0.2,
          .reach = 3,
          .with_cuts = 2,
          .first_layers = 2,
          .most_layers = 4,
          .gathering = 1.2};
}

}  // namespace

Stride stride_of(const AdaptOptions& options, int dimension, const Trend& trend, double error) {
  Stride stride = usual_stride(options, dimension, trend.lags, error);
  if (trend.circles) stride.keeping = 0;
  return stride;
}

}  // namespace lobatto::detail
