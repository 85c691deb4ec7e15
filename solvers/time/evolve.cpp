#include <lobatto/time/evolve.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include <lobatto/adapt/trial.hpp>
#include <lobatto/algebra/krylov/choice.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/estimate/fields.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/stage.hpp>
#include <lobatto/parallel/stop.hpp>
#include <lobatto/space/interpolate.hpp>
#include <lobatto/time/follower.hpp>
#include <lobatto/time/settings.hpp>
#include <lobatto/time/shadow.hpp>

namespace lobatto {

using namespace detail;

namespace {

/// What an error holds beside a part of it, if they add in squares.
double beyond(double whole, double part) { return whole <= part ? 0 : std::sqrt((whole - part) * (whole + part)); }

class Run {
 public:
  /// The options have been completed.
  Run(const Evolution& given, const Field& u, std::vector<Coefficient> origin, const TimeOptions& options)
      : options_(options),
        tolerance_(options.tolerance),
        given_(given),
        comm_(u.mesh().comm()),
        events_(given, u.mesh(), options.start, options.end),
        result_{u, given.problem, Status::interrupted, "", options.adapt.history} {
    Moment start{given, options.start, u, std::nullopt, std::move(origin)};
    start.step = options.step;
    for (const Step& step : result_.steps) {
      start.time = step.time;
      if (options.tolerance > 0) start.step = std::min(step.time_step, options.max_step);
      start.scales.peak.energy = std::max(start.scales.peak.energy, std::sqrt(step.energy));
      if (step.estimate && !(step.estimate->relative <= options.adapt.tolerance) && is_adaptive())
        note_shortfall(step, "that was before the restart");
      if (is_adaptive()) check_total(step);
      if (step.total_error && step.estimate) inherited_ = beyond(*step.total_error, step.estimate->relative);
    }
    start.count = static_cast<int>(result_.steps.size());
    stops_ = stops_of(options, options.tolerance > 0 ? events_.breaks() : std::vector<double>{});
    use(std::move(start));
  }

  Result run() {
    const std::size_t earlier = result_.steps.size();
    if (earlier > 0) look_back();
    bool go_on = true;
    while (go_on && now().time < options_.end) {
      if (std::ssize(result_.steps) >= options_.max_steps)
        return stop_short(fmt::format("max_steps = {} was reached at t = {:g}", options_.max_steps, now().time));
      const double time = now().time;
      try {
        const StopScope scope(result_.steps.empty() ? nullptr : options_.adapt.stop);
        if (result_.steps.size() == earlier) begin();
        take_step();
      } catch (const Stopped&) {
        return std::move(result_);
      } catch (const NumericalError& error) {
        const std::string reason = fmt::format(
            "no step leads on from t = {:g}: {}. The solution may blow up there, or leave the range of a material law; "
            "else raise the tolerance in time",
            time, error.what());
        if (result_.steps.empty()) throw NumericalError(reason);
        return stop_short(reason);
      }
      go_on = report();
    }
    stepper_->scheme().view();
    return std::move(result_);
  }

 private:
  bool is_adaptive() const { return options_.adapt.strategy != Strategy::none; }
  const Moment& now() const { return stepper_->now(); }

  void use(Moment moment) {
    stepper_.reset();
    stepper_ = std::make_unique<Stepper>(std::move(moment), options_, events_, effort_);
  }

  Result stop_short(const std::string& reason) {
    result_.status = Status::limit;
    result_.reason = shortfall_.empty() ? reason : reason + "; also " + shortfall_;
    return std::move(result_);
  }

  void note_shortfall(const Step& step, const std::string& cause) {
    if (shortfall_.empty())
      shortfall_ = fmt::format("the estimated error in space was {:.1e} at t = {:g}: {}",
                               step.estimate.value().relative, step.time, cause);
  }

  double total_tolerance() const { return tolerance_ + options_.adapt.tolerance; }

  void check_total(const Step& step) {
    if (shortfall_.empty() && step.total_error && !(*step.total_error <= 1.1 * total_tolerance()))
      shortfall_ = fmt::format(
          "each step met its tolerances, but by t = {:g} their errors had piled up or grown to {:.1e}, above the sum "
          "of the two; lower both, and judge the run by its total_error",
          step.time, *step.total_error);
  }

  /// Finds the total error of the last step. The more of it is left from before, the less the next steps may add.
  void cast_shadow(const Moment& start) {
    const Stage stage("estimate", effort_.seconds.estimate);
    Step& step = landing_->step;
    auto [total, error] = shadow_->follow(start, stepper_->now());
    landing_->moment.shadow = now().shadow;
    landing_->error = std::move(error);
    const Estimate& local = landing_->estimate.value();
    const double left = std::hypot(beyond(total, local.error.relative), inherited_);
    step.total_error = std::hypot(left, step.estimate.value().relative);
    const double share = std::clamp(1.4 - 2.5 * left / total_tolerance(), 0.1, 1.0);
    follower_.tighten(share);
    options_.tolerance = std::max(share * tolerance_, 1e-12);
  }

  /// Makes the result that of the history's last step, in case no other follows.
  void look_back() {
    stepper_->prepare();
    result_.problem = given_.at(now().time).stationary(0, now().u, now().rate.value());
    judge();
  }

  void begin() {
    if (stepper_->scheme().has_estimate() || is_adaptive()) stepper_->foresee();
    if (is_adaptive() && !now().origin.empty()) use(follower_.resolve(now()));
    if (!is_adaptive() || !stepper_->scheme().has_estimate()) return;
    shadow_.emplace(options_, events_, shadows_effort_);
    stepper_->now().shadow = {now().u};
  }

  /// The least time that a step must reach. Those of the scheme may be far shorter after a jump of the data, and no
  /// space could show the thin layer that each of them leaves.
  double soonest(double stop) const {
    constexpr std::size_t memory = 40;
    const std::vector<Step>& steps = result_.steps;
    if (!stepper_->scheme().is_controlled()) return now().time + 0.999 * evenly(stop - now().time, options_.step);
    const auto recent = std::span(steps).last(std::min(steps.size(), memory));
    if (recent.empty()) return stop;
    const double mean = (now().time - recent[0].time + recent[0].time_step) / static_cast<double>(recent.size());
    return now().time + std::min(mean / 4, options_.step) / 2;
  }

  void take_step() {
    if (landing_ && is_adaptive())
      if (std::optional<Moment> smaller = follower_.coarsen(*landing_, given_)) use(std::move(*smaller));
    landing_.reset();
    const auto next = std::ranges::upper_bound(stops_, now().time, {}, &Stop::time);
    if (next != stops_.begin() && std::prev(next)->is_jump && std::prev(next)->time == now().time)
      stepper_->meet_jump();
    double stop = next->time;
    if (const double first = evenly(stop - now().time, options_.step);
        result_.steps.empty() && first < 0.9 * (stop - now().time))
      stop = now().time + first;
    if (options_.adapt.solve.progress) options_.adapt.solve.progress(fmt::format("stepping from t = {:g}", now().time));

    const double before = now().time;
    std::optional<Moment> start;
    if (is_adaptive()) start = now();
    try {
      stepper_->advance(stop, soonest(stop));
      const double time = now().time;
      if (start) follow(*start, time);
    } catch (const InputError& error) {
      throw InputError(fmt::format("in the step from t = {:g}: {}", before, error.what()));
    }
    record(before);
  }

  void follow(const Moment& start, double time) {
    const auto is_there = [&](const Space& space) { return now().u.space() == space && now().time == time; };
    landing_ = follower_.refine(start, time, [&](const Moment& from, const Space& space) {
      if (is_there(space)) return now();
      Moment moment = from.in(space);
      moment.step = std::max(moment.step, std::min(now().step, time - from.time));
      use(std::move(moment));
      stepper_->advance(time, time);
      return now();
    });
    if (!is_there(landing_->moment.u.space())) use(landing_->moment);
    if (shadow_) cast_shadow(start);
  }

  void record(double before) {
    const Moment& end = now();
    const Evolution& equation = stepper_->equation();
    if (landing_) {
      step_ = landing_->step;
    } else {
      if (step_.cells == 0) step_ = describe({.field = end.u, .dofs = stepper_->dofs(), .solver = effort_.solver});
      if (std::vector<Formula> exact = options_.adapt.exact; !exact.empty()) {
        const Stage stage("error", effort_.seconds.error);
        for (Formula& component : exact) component = component.at(end.time);
        step_.error = error_norms(equation.problem, end.u, exact);
      }
    }
    step_.time = end.time;
    step_.time_step = end.time - before;
    step_.time_error = end.error;
    step_.energy = std::pow(end.scales.present.energy, 2);
    step_.iterations = effort_.iterations;
    step_.solver = effort_.solver;
    step_.seconds = std::exchange(effort_, {}).seconds;
    result_.steps.push_back(step_);
    result_.solution = end.u;
    result_.problem = equation.stationary(0, end.u, end.rate.value());
    if (landing_) {
      const Estimate& estimate = landing_->estimate.value();
      result_.correction = landing_->error.value_or(estimate.correction);
      result_.field_errors = estimate.fields;
      result_.indicators.clear();
      for (const double part : estimate.cells) result_.indicators.push_back(std::sqrt(part));
      if (!landing_->shortfall.empty()) note_shortfall(step_, landing_->shortfall);
      check_total(step_);
    }
    judge();
  }

  void judge() {
    if (now().time < options_.end) return;
    const bool is_checked =
        std::ranges::all_of(result_.steps, [](const Step& step) { return step.total_error.has_value(); });
    result_.status = !shortfall_.empty() ? Status::limit : is_checked ? Status::converged : Status::solved;
    result_.reason = shortfall_;
  }

  /// Whether the caller lets the run go on.
  bool report() {
    if (!options_.adapt.on_step) return true;
    const Stage stage("output", result_.steps.back().seconds.output);
    bool go_on = true;
    call_back(comm_, [&] { go_on = options_.adapt.on_step(result_); });
    return all(comm_, go_on);
  }

  TimeOptions options_;  ///< With the tolerance in time that is now aimed at.
  double tolerance_;     ///< That which was asked for.
  const Evolution& given_;
  MPI_Comm comm_;
  Events events_;
  std::vector<Stop> stops_;
  Effort effort_;
  Follower follower_{options_, effort_};
  std::unique_ptr<Stepper> stepper_;
  Effort shadows_effort_;
  std::optional<Shadow> shadow_;
  std::optional<Follower::Landing> landing_;  ///< Of the last step of an adaptive run.
  Step step_;
  double inherited_ = 0;   ///< The error that the steps of the history have left, which no shadow sees.
  std::string shortfall_;  ///< Where a tolerance was first missed, and why.
  Result result_;
};

Evolution checked(const Problem& problem, const Problem& mass, const Mesh& mesh, int components) {
  if (mass.components() != problem.components() || components != problem.components())
    throw InputError(fmt::format("the problem has {} components, its mass {} and the initial values {}",
                                 problem.components(), mass.components(), components));
  if (mass.terms().empty()) throw InputError("the mass has no term; for du/dt, add Terms{0.0, u} by Problem::domain()");
  return {with_cell_term(problem.on(mesh)), with_cell_term(mass.on(mesh))};
}

Result run(Evolution evolution, const Field& u, std::vector<Coefficient> origin, TimeOptions options) {
  AdaptOptions& adapt = options.adapt;
  auto [least, slack] = slack_of(u, adapt.tolerance, std::exchange(adapt.field_tolerances, {}));
  adapt.tolerance = least;
  evolution.problem.set_slack(std::move(slack));
  const choice::Experience experience;
  return Run(evolution, u, std::move(origin), options).run();
}

}  // namespace

Result evolve(const Problem& problem, const Problem& mass, const Space& start, const std::vector<Coefficient>& initial,
              const TimeOptions& options) {
  const Evolution evolution = checked(problem, mass, start.mesh(), static_cast<int>(initial.size()));
  const TimeOptions settings = completed(options);
  if (!settings.adapt.history.empty())
    throw InputError("a run with a history goes on from a field; pass the solution of its last step");
  std::vector<Coefficient> origin;
  origin.reserve(initial.size());
  for (const Coefficient& function : initial) origin.push_back(function.at(settings.start).on(start.mesh()));
  const Field u = interpolate(start, origin);
  return run(evolution, u, std::move(origin), settings);
}

Result evolve(const Problem& problem, const Problem& mass, const Field& initial, const TimeOptions& options) {
  return run(checked(problem, mass, initial.mesh(), initial.components()), initial, {}, completed(options));
}

}  // namespace lobatto
