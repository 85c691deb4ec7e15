#pragma once

#include <lobatto/time/stepper.hpp>

namespace lobatto::detail {

/// Keeps the error in space within its tolerance as time goes on.
///
/// A solution u with its rate solves the steady problem F(w) + m'[rate + (w - u) / T] = 0 in its space, where T is the
/// length of the run. The error in space is that of this problem, and so what a lasting residual would build up. Every
/// call is collective.
class Follower {
 public:
  /// The options and the effort must outlive this.
  Follower(const TimeOptions& options, Effort& effort);

  /// The end of a step in some space, and what is known of its error.
  struct Landing {
    Moment moment;
    Step step;
    std::optional<Estimate> estimate;
    std::string shortfall;       ///< Why the error is above the tolerance, if it is.
    std::optional<Field> error;  ///< That of all steps so far, from a Shadow.
  };
  /// Takes the step from a moment in a space on its mesh.
  using Advance = std::function<Moment(const Moment&, const Space&)>;

  /// From now on, aims at this share of the tolerance.
  void tighten(double share);
  /// The start in a space that shows as much of the initial functions as is left of them after the first step.
  Moment resolve(const Moment& start);
  /// Refines the space of `start`, and takes the step again, until its end at a time is within the tolerance.
  Landing refine(const Moment& start, double time, const Advance& advance);
  /// The same moment in a smaller space, if that is worth a change. `given` is the equation with its first fields.
  std::optional<Moment> coarsen(const Landing& landing, const Evolution& given);

 private:
  /// The steady problem that the end of a step solves, and its shift.
  struct Steady {
    Problem problem;
    double shift = 0;
  };
  using Pose = std::function<Steady(const Moment&)>;

  Landing search(const Moment& start, double time, const Advance& advance, const Pose& pose);
  static Estimate estimate(const Moment& end, const Steady& steady, double tolerance);

  const TimeOptions& options_;
  Effort& effort_;
  double shift_;
  double wanted_;
  double allowed_;               ///< That error, or more while that is out of reach.
  std::string first_shortfall_;  ///< That of resolve().
  // Since the last look for a smaller space.
  GlobalId least_modes_ = 0;
  double largest_error_ = 0;
  int steps_ = 0;
};

}  // namespace lobatto::detail
