#include <lobatto/time/follower.hpp>

#include <algorithm>
#include <cmath>
#include <limits>

#include <lobatto/adapt/enrich.hpp>
#include <lobatto/assembly/energy.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/estimate/analysis.hpp>
#include <lobatto/parallel/stage.hpp>
#include <lobatto/parallel/stop.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto::detail {
namespace {

/// A refinement aims at this share of the tolerance, so that its space lasts.
constexpr double aim = 0.6;
/// A mode is given up if it holds less than this share of the squared tolerance over the number of modes.
constexpr double keeping = 0.1;
/// A smaller space is taken if it has no more than this share of the modes.
constexpr double worthwhile = 0.9;

/// The norm of K + shift M.
double shifted_size(const Sizes& sizes, double shift) {
  return std::hypot(sizes.energy, std::sqrt(shift) * sizes.mass);
}

}  // namespace

Follower::Follower(const TimeOptions& options, Effort& effort)
    : options_(options),
      effort_(effort),
      shift_(1 / (options.end - options.start)),
      wanted_(options.adapt.tolerance),
      allowed_(wanted_) {}

void Follower::tighten(double share) {
  const bool is_met = allowed_ <= wanted_;
  wanted_ = share * options_.adapt.tolerance;
  allowed_ = is_met ? wanted_ : std::max(allowed_, wanted_);
}

Estimate Follower::estimate(const Moment& end, const Steady& steady, double tolerance) {
  // The error is found in the norm of K + shift M. Its part in that of K is relative to the solution's part.
  const Evolution now = end.evolution.at(end.time);
  const Sizes &present = end.scales.present, &reference = end.scales.reference;
  const auto toward = [&](double closeness) {
    Estimate result = estimate_toward(steady.problem, end.u, closeness);
    const Field& e = result.correction;
    const Field u = interpolate(e.space(), end.u);
    const Sizes parts{energy_norm(now.problem, u, e), mass_norm(now.mass, u, e)};
    const double whole = shifted_size(parts, steady.shift);
    const double share = whole > 0 ? parts.energy / whole : present.energy > 0 ? 1 : 0;
    const auto [absolute, own] = result.error;
    if (own == 0) return result;
    result.error.relative =
        std::max(ratio(absolute, shifted_size(reference, steady.shift)), ratio(share * absolute, reference.energy));
    for (double& field : result.fields) field *= result.error.relative / own;
    return result;
  };
  const double size = shifted_size(present, steady.shift);
  const double scale = present.energy > 0 ? reference.energy : shifted_size(reference, steady.shift);
  Estimate result = toward(size > 0 ? tolerance * scale / size : tolerance);
  if (result.is_first_reading && result.error.relative <= tolerance && tolerance > 0)
    result = toward(std::numeric_limits<double>::infinity());
  return result;
}

Follower::Landing Follower::search(const Moment& start, double time, const Advance& advance, const Pose& pose) {
  // The loop moves the fields of one problem, which therefore carries all others.
  const Evolution then = start.evolution.at(time);
  Problem carrier = then.problem;
  const std::size_t first = carrier.carried().size();
  start.moved([&](const Field& field) {
    carrier.carry(field);
    return field;
  });

  std::vector<Landing> trials;
  const auto trial_of = [&](const Field& u) -> Landing& {
    return *std::find_if(trials.rbegin(), trials.rend(),
                         [&](const Landing& trial) { return trial.moment.u.space() == u.space(); });
  };
  AdaptOptions options = options_.adapt;
  options.tolerance = aim * allowed_;
  options.history.clear();
  options.solve.progress = nullptr;
  options.stop = nullptr;  // The run's own request holds.
  for (Formula& exact : options.exact) exact = exact.at(time);
  options.solver = [&](const Problem& problem, const Field& guess, const SolveOptions&) {
    heed_stop(guess.mesh().comm());
    std::size_t next = first;
    Moment end = advance(start.moved([&](const Field&) { return problem.carried()[next++]; }), guess.space());
    Solution solution{end.u, Constraints(problem, guess.space()).free_count(), std::pow(end.scales.present.energy, 2)};
    solution.solver = effort_.solver;
    solution.round_off = effort_.round_off;
    trials.push_back({std::move(end)});
    return solution;
  };
  const Estimator estimator{[&](const Problem&, const Field& u, double tolerance) {
    const Stage stage("estimate", effort_.seconds.estimate);
    Landing& trial = trial_of(u);
    const Moment& end = trial.moment;
    trial.estimate = estimate(end, pose(end), tolerance / aim);
    // The solution may grow at just the rate of the shift.
    if (!trial.estimate->doubt.empty() && end.rate) {
      const double shift = Scheme::shift(end.time - start.time);
      trial.estimate = estimate(end, {end.evolution.at(time).stationary(shift, u, *end.rate), shift}, tolerance / aim);
    }
    return *trial.estimate;
  }};
  options.estimator = estimator;
  // Rough values may need what the end of the step does not. For an estimator that it does not know, the loop gives up
  // no modes.
  if (!start.rate)
    options.estimator = [&](const Problem& problem, const Field& u) {
      return estimator.toward(problem, u, aim * allowed_);
    };
  options.on_step = [&](const Result& result) {
    const Step& step = result.steps.back();
    effort_.seconds.adapt += step.seconds.adapt;
    effort_.seconds.error += step.seconds.error;
    const Estimate& estimated = trial_of(result.solution).estimate.value();
    return !(step.estimate.value().relative <= allowed_) || estimated.is_first_reading;
  };

  const Result result = adapt(carrier, start.u, options);
  heed_stop(start.u.mesh().comm());
  Landing landing = std::move(trial_of(result.solution));
  landing.step = result.steps.back();
  const double error = landing.step.estimate.value().relative, tolerance = options_.adapt.tolerance;
  landing.shortfall = landing.estimate.value().doubt;
  if (!(error <= tolerance)) landing.shortfall = result.reason.empty() ? "an earlier limit still held" : result.reason;
  allowed_ = error <= allowed_ ? std::max(wanted_, 0.9 * allowed_) : std::fmin(1.5 * error, 1e3);
  return landing;
}

Moment Follower::resolve(const Moment& start) {
  if (std::ranges::all_of(start.origin, [](const Coefficient& f) { return f.constant().has_value(); })) return start;
  const double time = start.time + start.step, shift = 1 / start.step;
  std::vector<Moment> starts;
  const Pose pose = [&](const Moment& end) {
    const Field interpolant = lobatto::interpolate(end.u.space(), end.origin);
    return Steady{end.evolution.at(time).euler_step(shift, end.origin, interpolant), shift};
  };
  const Advance advance = [&](const Moment& from, const Space& space) {
    Moment end = from.in(space);
    SolveOptions options = options_.adapt.solve;
    options.progress = nullptr;
    const Stage stage("solve", effort_.seconds.solve);
    end.u = solve(pose(end).problem, end.u, options).field;
    end.time = time;
    end.scales = Gauge(end.evolution.at(time), end.u).scales(from.scales, start.step, allowed_);
    return end;
  };
  const Landing landing = search(start, time, advance, pose);
  first_shortfall_ = landing.shortfall;
  Moment result = landing.moment;
  result.time = start.time;
  result.scales = start.scales;
  result.u = lobatto::interpolate(result.u.space(), result.origin);
  return result;
}

Follower::Landing Follower::refine(const Moment& start, double time, const Advance& advance) {
  Landing landing = search(start, time, advance, [&](const Moment& end) {
    return Steady{end.evolution.at(time).stationary(shift_, end.u, end.rate.value()), shift_};
  });
  if (!first_shortfall_.empty()) landing.shortfall = "in the initial values, " + std::exchange(first_shortfall_, "");
  return landing;
}

std::optional<Moment> Follower::coarsen(const Landing& landing, const Evolution& given) {
  constexpr int patience = 12;
  const Moment& moment = landing.moment;
  const Space& space = moment.u.space();
  const Estimate& estimated = landing.estimate.value();
  const GlobalId modes = space.global_mode_count();
  largest_error_ = std::max(largest_error_, estimated.error.relative);
  const bool is_due = static_cast<double>(modes) > 1.15 * static_cast<double>(least_modes_) ||
                      estimated.error.relative < 0.2 * largest_error_ || ++steps_ >= patience;
  if (!is_due || !(estimated.error.relative <= allowed_)) return std::nullopt;
  least_modes_ = modes;
  largest_error_ = estimated.error.relative;
  steps_ = 0;

  const Stage stage("adapt", effort_.seconds.adapt);
  const Evolution now = moment.evolution.at(moment.time);
  const Sizes& reference = moment.scales.reference;
  const double size = moment.scales.present.energy > 0 ? reference.energy : shifted_size(reference, shift_);
  const double price = keeping * std::pow(allowed_ * size, 2) / static_cast<double>(modes);
  if (!(price > 0)) return std::nullopt;

  AdaptOptions options = options_.adapt;
  options.max_degree = degree_limit(options, space.mesh());
  Enrichment smaller = shed(now.shifted(shift_), moment.u, estimated, options, price, true);
  Evolution evolution = moment.evolution;
  try {
    if (smaller.move) evolution = {given.problem.on(smaller.space.mesh()), given.mass.on(smaller.space.mesh())};
  } catch (const InputError&) {  // The data needs some of those cuts.
    smaller = shed(now.shifted(shift_), moment.u, estimated, options, price, false);
  }
  const GlobalId left = smaller.space.global_mode_count();
  if (static_cast<double>(left) > worthwhile * static_cast<double>(modes)) return std::nullopt;
  least_modes_ = left;
  Moment result = moment;
  result.evolution = std::move(evolution);
  result.u = smaller.guess(moment.u);
  result.rate = smaller.guess(moment.rate.value());
  result.is_transferred = true;
  if (smaller.move)
    for (Field& field : result.shadow) field = smaller.move(field);
  return result;
}

}  // namespace lobatto::detail
