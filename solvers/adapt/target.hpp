#pragma once

#include <span>
#include <string>
#include <utility>

#include <lobatto/adapt/adapt.hpp>

namespace lobatto::detail {

/// A tolerance, and the errors beside that of the discretisation which count against it.
class Target {
 public:
  /// `geometry` is the relative error from cells that only approximate a curved boundary.
  Target(double tolerance, double geometry) : tolerance_(tolerance), geometry_(geometry) {}

  /// What the geometry leaves of the tolerance. All of it, if that is out of reach anyway.
  double for_discretisation() const;

  /// An estimate with the errors of the geometry and of the solve's round-off.
  Magnitude whole(const Magnitude& estimate, double round_off, const Step& step) const;

  /// `converged`, `limit` with its reason, or `interrupted` if the run should go on after the last of these steps.
  std::pair<Status, std::string> verdict(const Estimate& estimate, double round_off, std::span<const Step> steps) const;

 private:
  double geometry_in(const Step& step) const;

  double tolerance_, geometry_;
};

}  // namespace lobatto::detail
