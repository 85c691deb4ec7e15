#include <lobatto/time/gauge.hpp>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace lobatto::detail {

Scales Gauge::scales(const Scales& before, double step, double tolerance) const {
  constexpr double fading = 0.25, least_share = 1e-6;
  Sizes present, reference, peak;
  present = {norm_.size(), mass_norm(mass_, u_, u_)};
  peak = {std::max(before.peak.energy, present.energy), std::max(before.peak.mass, present.mass)};
  reference.mass = std::max({present.mass, fading * before.reference.mass, least_share * peak.mass});
  // A solution that is constant in space has no energy but that of round-off, and of what the solves leave.
  const double growth = before.present.mass > 0 ? std::abs(present.mass - before.present.mass) : present.mass;
  const double noise = std::max(1e3 * norm_.noise() / tolerance, 1e-3 * growth / std::sqrt(step));
  reference.energy = std::max({present.energy, fading * before.reference.energy, least_share * peak.energy, noise});
  return {present, reference, peak};
}

// Whatever the eigenvalue k is, k exp(-2 k t) is at most 1 / (2 e t).
Sizes Gauge::sizes(const Field& e, double smoothing) const {
  const double mass = mass_norm(mass_, u_, e);
  double energy = std::sqrt(total(u_.mesh(), norm_.cells(e)));
  if (smoothing > 0) energy = std::min(energy, mass / std::sqrt(2 * std::numbers::e * smoothing));
  return {energy, mass};
}

}  // namespace lobatto::detail
