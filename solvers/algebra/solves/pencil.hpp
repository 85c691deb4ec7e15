#pragma once

#include <lobatto/algebra/eigen.hpp>

namespace lobatto::detail {

/// The forms a and m of an eigenvalue problem, as the one definite problem a - shift m, which can follow a mesh.
class Pencil {
 public:
  /// Chooses a shift just below the spectrum. Throws an InputError unless both forms are symmetric. Collective.
  Pencil(const Problem& problem, const Problem& mass, const Space& space);

  /// The same pencil on another mesh, given what has become of shifted().
  Pencil moved(const Problem& shifted) const;

  double shift() const { return shift_; }
  const Problem& shifted() const { return shifted_; }
  /// The form a alone.
  Problem unshifted() const;
  const Problem& mass() const { return mass_; }

 private:
  Problem shifted_;  ///< Its last terms are those of the mass.
  Problem mass_;
  double shift_;
};

Modes lowest_modes(const Pencil& pencil, const Space& space, int count, const SolveOptions& options);

}  // namespace lobatto::detail
