#include <lobatto/time/settings.hpp>

#include <fmt/format.h>
#include <petscsys.h>

#include <algorithm>
#include <cmath>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/petsc.hpp>

namespace lobatto::detail {
namespace {

void read_petsc_options(TimeOptions& options) {
  const char* const prefix = options.adapt.solve.prefix.empty() ? nullptr : options.adapt.solve.prefix.c_str();
  for (const auto& [name, value] :
       {std::pair("-ts_init_time", &options.start), std::pair("-ts_max_time", &options.end),
        std::pair("-ts_dt", &options.step), std::pair("-ts_time_step", &options.step),
        std::pair("-ts_adapt_dt_max", &options.max_step), std::pair("-ts_rtol", &options.tolerance)})
    check(PetscOptionsGetReal(nullptr, prefix, name, value, nullptr));
  PetscInt steps = options.max_steps;
  check(PetscOptionsGetInt(nullptr, prefix, "-ts_max_steps", &steps, nullptr));
  options.max_steps = static_cast<int>(steps);
  std::array<char, 64> control{};
  check(PetscOptionsGetString(nullptr, prefix, "-ts_adapt_type", control.data(), control.size(), nullptr));
  if (std::string_view(control.data()) == "none") options.tolerance = 0;
}

void check_ranges(const TimeOptions& options) {
  if (!(options.end > options.start) || !std::isfinite(options.end - options.start))
    throw InputError(fmt::format("the time goes from {} to {}; the end must be finite, and after the start",
                                 options.start, options.end));
  if (options.tolerance != 0 && !(options.tolerance >= 1e-12 && options.tolerance < 1))
    throw InputError(fmt::format("the tolerance in time is {}; it must be from 1e-12 to below 1, or 0 for fixed steps",
                                 options.tolerance));
  const double least = 1e-12 * std::max(std::abs(options.start), std::abs(options.end));
  for (const auto& [name, length] : {std::pair("step", options.step), std::pair("max_step", options.max_step),
                                     std::pair("the run", options.end - options.start)})
    if (length != 0 && !(length >= least))
      throw InputError(fmt::format("{} is {} long; it must be at least {:.1e}, for round-off", name, length, least));
  if (options.tolerance == 0 && options.step == 0)
    throw InputError("with a tolerance in time of 0 the steps are fixed; give their length as step");
  if (options.max_steps < 1) throw InputError(fmt::format("max_steps is {}; it must be at least 1", options.max_steps));
  for (const double time : options.times)
    if (!std::isfinite(time)) throw InputError(fmt::format("one of the times is {}; each must be finite", time));

  const AdaptOptions& adapt = options.adapt;
  check_options(adapt);
  if (adapt.certify) throw InputError("there is no guaranteed bound in time; leave certify out");
  if (adapt.estimator)
    throw InputError("evolve() takes no estimator or goal, since a later time may need any part of the solution");
  if (adapt.solver) throw InputError("evolve() cannot use a solver of your own; choose one by PETSc's options");
  if (!adapt.history.empty() &&
      !(adapt.history.back().time > options.start && adapt.history.back().time <= options.end))
    throw InputError(fmt::format("the history ends at t = {}, outside the run from {} to {}", adapt.history.back().time,
                                 options.start, options.end));
}

}  // namespace

TimeOptions completed(TimeOptions options) {
  read_petsc_options(options);
  check_ranges(options);
  const double span = options.end - options.start;
  if (options.step == 0) options.step = span / 1000;
  if (options.max_step == 0) options.max_step = std::max(span / 10, options.step);
  options.step = std::min({options.step, options.max_step, span});
  return options;
}

std::vector<Stop> stops_of(const TimeOptions& options, const std::vector<double>& jumps) {
  const double close = 1e-12 * std::max(std::abs(options.start), std::abs(options.end));
  std::vector<Stop> stops{{options.end}};
  const auto add = [&](double time, bool is_jump) {
    if (time <= options.start + close || time >= options.end) return;
    const auto next = std::ranges::lower_bound(stops, time - close, {}, &Stop::time);
    if (next->time > time + close)
      stops.insert(next, {time, is_jump});
    else
      next->is_jump = next->is_jump || is_jump;
  };
  for (const double time : options.times) add(time, false);
  for (const double time : jumps) add(time, true);
  return stops;
}

double evenly(double span, double step) { return span / std::max(std::ceil(span / step - 1e-6), 1.0); }

}  // namespace lobatto::detail
