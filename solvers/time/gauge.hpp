#pragma once

#include <lobatto/estimate/norm.hpp>
#include <lobatto/time/evolution.hpp>

namespace lobatto::detail {

/// The norms of a field: that of the energy, and that of the mass.
struct Sizes {
  double energy = 0, mass = 0;
};

/// What a run knows of the size of its solution.
struct Scales {
  Sizes present;
  /// What errors are relative to. The solution counts as no smaller than a quarter of this a step before, so that it
  /// may pass through zero, nor than a millionth of its peak.
  Sizes reference;
  Sizes peak;  ///< The largest that it has had, or is expected to have.
};

/// Measures a solution and its errors at one time. Every call is collective.
class Gauge {
 public:
  Gauge(const Evolution& now, const Field& u) : mass_(now.mass), u_(u), norm_(now.problem, u) {}

  /// Those after a step of some length. Errors are to be told apart down to `tolerance`.
  Scales scales(const Scales& before, double step, double tolerance) const;
  /// Of a field in the space of the solution, once diffusion has had some time to smooth it.
  Sizes sizes(const Field& e, double smoothing = 0) const;

 private:
  Problem mass_;
  Field u_;
  ErrorNorm norm_;
};

/// a / b, but 0 if a is.
inline double ratio(double a, double b) { return a == 0 ? 0 : a / b; }
/// The greater of the two.
inline double ratio(const Sizes& a, const Sizes& b) {
  return std::max(ratio(a.energy, b.energy), ratio(a.mass, b.mass));
}

}  // namespace lobatto::detail
