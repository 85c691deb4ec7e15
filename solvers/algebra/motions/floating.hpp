#pragma once

#include <lobatto/algebra/motions/free_motions.hpp>
#include <lobatto/assembly/constraints.hpp>

namespace lobatto::detail {

/// Makes a problem solvable whose supports and terms leave some of its motions free. Every call is collective.
class Floating {
 public:
  /// Pins one vertex unknown for each free motion and each mean; call it before Constraints::impose(). Throws an
  /// InputError if the loads do work on such a motion, or if a linear problem has a loose hinge. The problem and
  /// the constraints must outlive this.
  Floating(const Problem& problem, const Field& state, Constraints& constraints);

  const FreeMotions& free() const { return free_; }

  /// Makes the solution of a linear problem orthogonal to the free motions. That of a nonlinear one stays pinned.
  /// Both get their prescribed means.
  void remove_motion(Field& solution) const;

 private:
  void pin(const Space& space, Constraints& constraints);
  void require_idle_pins(const Field& solution) const;

  const Problem& problem_;
  const Constraints& constraints_;
  FreeMotions free_;
  std::vector<Index> pinned_;  ///< The owned vertices that have a pin.
};

}  // namespace lobatto::detail
