#include <lobatto/adapt/progress.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace lobatto::detail {
namespace {

/// After three runs of so many steps without progress, a run turns careful, then tries degrees alone, and at last gives
/// up.
constexpr int careful_after = 2, degrees_after = 5, hopeless_after = 10;
/// After so many steps that were worse for giving something up, a run keeps all that it has.
constexpr int most_regrets = 3;
/// A step is taken back if its error is this many times the one before.
constexpr double far_worse = 5;

double error_of(const Step& step) {
  const bool is_known = step.estimate && !std::isnan(step.estimate->relative);
  return is_known ? step.estimate->relative : std::numeric_limits<double>::infinity();
}

double median_error(std::span<const Step> steps) {
  std::vector<double> errors(steps.size());
  std::ranges::transform(steps, errors.begin(), error_of);
  std::ranges::sort(errors);
  return errors[errors.size() / 2];
}

/// Whether the error has not fallen by a tenth, twice running, from one run of `length` steps to the next. A single
/// rise does not count: the estimate may have found a feature, or have looked closer.
bool has_stalled(std::span<const Step> steps, int length) {
  if (std::ssize(steps) < 3 * length) return false;
  const auto run = [&](int from_end) { return median_error(steps.last((from_end + 1) * length).first(length)); };
  return !(run(0) < 0.9 * run(1)) && !(run(1) < 0.9 * run(2));
}

}  // namespace

Trend trend_of(std::span<const Step> steps) {
  if (steps.size() < 2) return {};
  // Steps that gave up unknowns and lost by it, or came back to an earlier space.
  int regrets = 0;
  for (std::size_t i = 1; i < steps.size(); ++i) {
    const auto is_same = [&](const Step& step) {
      return step.cells == steps[i].cells && step.dofs == steps[i].dofs &&
             std::abs(step.energy - steps[i].energy) <= 1e-11 * std::abs(step.energy);
    };
    regrets += std::ranges::any_of(steps.first(i), is_same) ? most_regrets : 0;
    regrets += steps[i].dofs < steps[i - 1].dofs && error_of(steps[i]) > 1.1 * error_of(steps[i - 1]) ? 1 : 0;
  }
  const double error = error_of(steps.back());
  const auto earlier = steps.first(steps.size() - 1).last(std::min<std::size_t>(steps.size() - 1, 5));
  return {!(error < 0.93 * error_of(earlier.back())),
          regrets >= most_regrets ||
              std::ranges::any_of(earlier, [&](const Step& step) { return error_of(step) < 1.01 * error; })};
}

bool may_lose(const AdaptOptions& options) {
  return options.strategy == Strategy::hp ||
         (options.strategy == Strategy::p && options.minimise == Minimise::unknowns);
}

std::vector<Course> courses(std::span<const Step> steps, const AdaptOptions& options) {
  if (!may_lose(options)) return {Course::usual};
  if (has_stalled(steps, degrees_after))
    return steps.size() % 2 == 0 ? std::vector{Course::degrees, Course::careful}
                                 : std::vector{Course::careful, Course::degrees};
  // A run that still grows may only be looking for its features.
  if (has_stalled(steps, careful_after) &&
      static_cast<double>(steps.back().dofs) < 1.3 * static_cast<double>(steps.last(3 * careful_after)[0].dofs))
    return {Course::careful, Course::degrees};
  return {Course::usual, Course::careful, Course::degrees};
}

bool is_wasteful(const Step& last, const Step& next, const Magnitude& estimate, double rival_slope) {
  if (!(rival_slope < 0) || last.dofs == 0 || next.dofs <= last.dofs) return false;
  const double growth = static_cast<double>(next.dofs) / static_cast<double>(last.dofs);
  return estimate.relative > 1.15 * error_of(last) * std::pow(growth, rival_slope);
}

std::string stagnation(std::span<const Step> steps) {
  if (!has_stalled(steps, hopeless_after)) return "";
  return fmt::format(
      "the error has not fallen in {} steps; the solution may have no finite energy, as under a point load or at a "
      "jump of a prescribed value",
      3 * hopeless_after);
}

std::string setback(const Step& last, const Step& next, const Magnitude& estimate, double round_off,
                    bool holds_the_old) {
  const double before = error_of(last);
  if (round_off > std::min(before, 1.0) && before > 0)
    return fmt::format("round-off left a relative error of {:.1e} in its solve", round_off);
  if (!(before > 0 && before < 0.3)) return "";
  // The energy of a rigid mode is round-off, and may be zero.
  if (!std::isfinite(next.energy) || (last.energy != 0 && std::abs(next.energy) > 1e12 * std::abs(last.energy)))
    return fmt::format("its energy jumped from {:.3g} to {:.3g}", last.energy, next.energy);
  if (!holds_the_old && !(estimate.relative <= far_worse * before))
    return fmt::format("its relative error jumped from {:.1e} to {:.1e}", before, estimate.relative);
  return "";
}

}  // namespace lobatto::detail
