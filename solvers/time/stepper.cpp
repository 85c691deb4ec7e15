#include <lobatto/time/stepper.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <lobatto/assembly/energy.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/stage.hpp>
#include <lobatto/space/interpolate.hpp>
#include <lobatto/time/settings.hpp>

namespace lobatto::detail {
namespace {

/// A step aims at this share of the length that would just meet the tolerance.
constexpr double safety = 0.8;
/// A new length costs a new matrix, so it must be longer by this factor.
constexpr double least_growth = 1.5;
constexpr double most_growth = 8, most_shrinking = 0.05;
constexpr int most_tries = 20'000;  ///< In one advance.

}  // namespace

Moment Moment::moved(const std::function<Field(const Field&)>& move) const {
  Moment result = *this;
  result.evolution = evolution.moved(move);
  for (Coefficient& function : result.origin) function = function.moved(move);
  result.u = move(u);
  if (rate) result.rate = move(*rate);
  for (Field& field : result.shadow) field = move(field);
  return result;
}

Moment Moment::in(const Space& space) const {
  Moment result = *this;
  if (space == u.space()) return result;
  result.u = origin.empty() ? interpolate(space, u) : lobatto::interpolate(space, origin);
  if (rate) result.rate = interpolate(space, *rate);
  result.is_transferred = true;
  return result;
}

Stepper::Stepper(Moment start, const TimeOptions& options, const Events& events, Effort& effort)
    : now_(std::move(start)),
      options_(options),
      events_(events),
      effort_(effort),
      solver_(now_.evolution, now_.u.space(), options.adapt.solve, options.tolerance, effort),
      instant_(std::exp2(std::floor(
          std::log2(std::max(1e-6 * options.step, 1e-11 * std::max(std::abs(options.start), std::abs(options.end))))))),
      scheme_(
          solver_, [this](double time, Field u) { return settle(time, u); }, now_.u, options.adapt.solve.prefix,
          options.tolerance) {}

Field Stepper::settle(double time, Field& u) {
  if (!sudden_) sudden_.emplace(now_.evolution, u.space(), options_.adapt.solve, 0, effort_);
  Field rate(u.space(), u.components());
  for (int k = 1; k <= 3; ++k) {
    std::ranges::fill(rate.coefficients(), 0);
    sudden_->solve(time + k * instant_, 1 / instant_, u, rate);
  }
  add_multiple(u, -3 * instant_, rate);
  return rate;
}

void Stepper::prepare() {
  if (now_.rate) return;
  // The projection keeps the heat of rough data, which interpolation would not.
  const bool projects = !now_.origin.empty();
  if (projects) {
    SolveOptions options = options_.adapt.solve;
    options.progress = nullptr;
    const Solution projected =
        solve(now_.evolution.at(now_.time + instant_).euler_step(1 / instant_, now_.origin, now_.u), now_.u, options);
    effort_.seconds.assemble += projected.seconds.assemble;
    effort_.seconds.solve += projected.seconds.solve;
    now_.u = projected.field;
    now_.origin.clear();
  }
  now_.rate = settle(now_.time + (projects ? instant_ : 0), now_.u);
  if (projects) add_multiple(now_.u, -instant_, *now_.rate);
  now_.is_transferred = false;
  sudden_.reset();
}

void Stepper::meet_jump() {
  now_.rate.reset();
  scheme_.restart();
}

Scales Stepper::scales_after(const Gauge& gauge, double step) const {
  const double in_space = options_.adapt.strategy == Strategy::none ? 1 : options_.adapt.tolerance;
  return gauge.scales(now_.scales, step, std::min(options_.tolerance > 0 ? options_.tolerance : 1, in_space));
}

void Stepper::foresee() {
  for (const double time : events_.samples()) {
    if (time <= now_.time) continue;
    try {
      Field u = now_.u, rate(u.space(), u.components());
      solver_.solve(time, Scheme::shift(now_.step), u, rate, true);
      now_.scales.peak = scales_after({solver_.at(time), u}, now_.step).peak;
    } catch (const NumericalError&) {
      continue;  // The run will tell, if it gets there.
    } catch (const InputError&) {
      continue;
    }
  }
  solver_.refresh();
}

void Stepper::choose_step(double taken, double proposal) {
  // A step that was cut short to end on some time says little of a longer one.
  if (proposal < safety * taken / 0.95 || proposal > least_growth * now_.step ||
      (proposal >= options_.max_step && proposal > now_.step))
    now_.step = std::min(proposal, options_.max_step);
  else if (taken > now_.step / least_growth || proposal < now_.step / least_growth / 2)
    now_.step = std::min(now_.step, std::max(taken, proposal));
}

void Stepper::try_step(double end, double soonest) {
  Field& old_rate = now_.rate.value();
  // In a new space the equation has a defect, which would ring in the estimates of the next steps.
  if (std::exchange(now_.is_transferred, false))
    solver_.solve(now_.time, Scheme::shift(end - now_.time), now_.u, old_rate);
  double time = now_.time;
  Field u = now_.u, rate = old_rate;
  scheme_.step(now_.count, end, time, u, rate);
  solver_.fix_constants(time, u, rate);
  const double taken = time - now_.time;

  if (scheme_.has_estimate()) {
    const Field error = scheme_.error(u);
    const Stage stage("estimate", effort_.seconds.estimate);
    const Gauge gauge(solver_.at(time), u);
    const Scales scales = scales_after(gauge, taken);
    const double relative = ratio(gauge.sizes(error, soonest - time), scales.reference);
    const double factor = safety * std::pow(options_.tolerance / relative, 0.25);
    if (!(relative <= options_.tolerance)) {
      // Where the solution is rough, the error falls more slowly than the order says.
      now_.step = taken * std::fmax(factor < 0.4 ? factor * factor / 0.4 : factor, most_shrinking);
      return scheme_.restart();
    }
    now_.scales = scales;
    now_.error = std::max(now_.error.value_or(0), relative);
    if (time < end) now_.step = taken;
    choose_step(taken, std::min(taken * factor, (time < end ? 1 : most_growth) * now_.step));
  } else {
    const Stage stage("estimate", effort_.seconds.estimate);
    if (scheme_.controls_itself()) choose_step(taken, scheme_.proposal());
    if (options_.adapt.strategy != Strategy::none)
      now_.scales = scales_after({solver_.at(time), u}, taken);
    else
      now_.scales.present.energy = energy_norm(solver_.at(time).problem, u, u);
    if (!std::isfinite(now_.scales.present.energy)) throw NumericalError("the solution overflows");
  }
  now_.time = time;
  now_.u = std::move(u);
  now_.rate = std::move(rate);
  scheme_.monitor(++now_.count, time);
}

void Stepper::advance(double stop, double soonest) {
  prepare();
  now_.error.reset();
  soonest = std::min(soonest, stop);
  const double start = now_.time;
  for (int tries = 0; now_.time < soonest || now_.time == start; ++tries) {
    if (now_.step < std::max(1e-14 * std::abs(now_.time), 1e-6 * instant_) || tries == most_tries)
      throw NumericalError(fmt::format("the steps have shrunk to {:.1e}", now_.step));
    const double rest = stop - now_.time, step = evenly(rest, now_.step);
    double end = step == rest ? stop : now_.time + step;
    if (scheme_.is_controlled()) end = events_.pulse(now_.time, end - now_.time).value_or(end);
    try_step(end, soonest);
  }
  // The estimate in space takes a defect of the equation to last for the whole run.
  if (options_.adapt.strategy != Strategy::none)
    solver_.polish(now_.time, now_.u, now_.rate.value(),
                   1e-2 * options_.adapt.tolerance / (options_.end - options_.start));
}

}  // namespace lobatto::detail
