#include <lobatto/time/shadow.hpp>

#include <algorithm>

#include <lobatto/estimate/residual_problem.hpp>

namespace lobatto::detail {

Shadow::Shadow(TimeOptions options, const Events& events, Effort& effort)
    : options_(std::move(options)), events_(events), effort_(effort) {
  options_.adapt.solve = {.prefix = "estimate_"};
  options_.adapt.strategy = Strategy::none;
}

std::pair<double, Field> Shadow::follow(const Moment& start, Moment& end) {
  // An error that is left from before counts against a solution that fades no faster than this in a step.
  constexpr double fading = 0.75;
  const bool has_jumped = !start.rate;
  options_.max_step = (end.time - start.time) / 2;
  if (space_ != end.u.space()) {
    Moment moment{end.evolution, start.time, end.shadow.at(0)};
    if (end.shadow.size() > 1) moment.rate = end.shadow[1];
    for (const Coefficient& function : start.origin) moment.origin.push_back(function.on(end.u.mesh()));
    moment.scales = start.scales;
    stepper_.reset();
    stepper_ = std::make_unique<Stepper>(moment.in(richer_space(end.u.space())), options_, events_, effort_);
    space_ = end.u.space();
  }
  if (has_jumped) stepper_->meet_jump();
  stepper_->now().step = options_.max_step;
  stepper_->advance(end.time, end.time);

  const Moment& better = stepper_->now();
  end.shadow = {better.u, better.rate.value()};
  const Sizes& least = end.scales.reference;
  reference_ = {std::max(least.energy, fading * reference_.energy), std::max(least.mass, fading * reference_.mass)};
  Field error = difference(better.u, end.u);
  const double relative = ratio(Gauge(stepper_->equation(), better.u).sizes(error), reference_);
  return {relative, std::move(error)};
}

}  // namespace lobatto::detail
