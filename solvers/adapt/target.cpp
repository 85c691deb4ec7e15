#include <lobatto/adapt/target.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace lobatto::detail {
namespace {

/// An error beyond this share of the tolerance leaves too little for the discretisation.
constexpr double too_much = 0.9;
/// No solution in double precision is much closer than this.
constexpr double exact = 1e-13;

}  // namespace

double Target::for_discretisation() const {
  return geometry_ < too_much * tolerance_ ? std::sqrt(tolerance_ * tolerance_ - geometry_ * geometry_) : tolerance_;
}

// Data that is derived from an exact solution holds on any boundary. The true error then shows that there is none.
double Target::geometry_in(const Step& step) const {
  return step.error && step.error->energy.relative <= std::max(geometry_ / 2, 1.25 * tolerance_) ? 0 : geometry_;
}

Magnitude Target::whole(const Magnitude& estimate, double round_off, const Step& step) const {
  if (!(estimate.relative > 0)) return estimate;
  const double relative = std::hypot(estimate.relative, round_off, geometry_in(step));
  return {estimate.absolute * relative / estimate.relative, relative};
}

std::pair<Status, std::string> Target::verdict(const Estimate& estimate, double round_off,
                                               std::span<const Step> steps) const {
  const double error = estimate.error.relative, geometry = error == 0 ? 0 : geometry_in(steps.back());
  const auto rounded = [&](double level) {
    return std::pair(
        Status::limit,
        fmt::format("round-off limits the relative error to about {:.1e}; ask for less, or mend what makes "
                    "the problem ill-conditioned, such as a large constant part or a very slender body",
                    level));
  };
  if (error > 0 && round_off > too_much * tolerance_ && error <= 3 * round_off) return rounded(round_off);

  const double allowed = std::max(for_discretisation(), std::min(estimate.round_off / 20, exact));
  if (error == 0 || std::hypot(error, round_off) <= allowed) {
    if (!estimate.doubt.empty()) return {Status::limit, estimate.doubt};
    if (geometry < too_much * tolerance_) return {Status::converged, ""};
    return {Status::limit,
            fmt::format("the geometry limits the relative error to about {:.1e}, since polynomial cells stand for a "
                        "smooth boundary; give the exact surface, or mesh finer or at a higher order",
                        geometry)};
  }
  const Step* earlier = steps.size() > 2 ? &steps[steps.size() - 3] : nullptr;
  if (error <= estimate.round_off && earlier != nullptr && earlier->estimate &&
      error > 0.9 * earlier->estimate->relative)
    return rounded(error);
  return {Status::interrupted, ""};
}

}  // namespace lobatto::detail
