#pragma once

#include <memory>

#include <lobatto/time/stepper.hpp>

namespace lobatto::detail {

/// A second run beside the first, with two more degrees and steps of at most half the length. Their difference is the
/// error that all steps have left: what each estimate has seen, and what has piled up or grown since. Every call is
/// collective.
class Shadow {
 public:
  /// The events and the effort must outlive this.
  Shadow(TimeOptions options, const Events& events, Effort& effort);

  /// Follows the step from `start` to `end`, whose Moment::shadow it starts from and replaces. Gives the relative error
  /// of the solution at the end, and that error as a field.
  std::pair<double, Field> follow(const Moment& start, Moment& end);

 private:
  TimeOptions options_;
  const Events& events_;
  Effort& effort_;
  std::optional<Space> space_;  ///< Of the first run.
  std::unique_ptr<Stepper> stepper_;
  Sizes reference_;
};

}  // namespace lobatto::detail
