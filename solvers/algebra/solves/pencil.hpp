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

/// `guesses` are none, or `count` modes of a space like this one, in this one.
Modes lowest_modes(const Pencil& pencil, const Space& space, int count, const SolveOptions& options,
                   std::span<const Field> guesses = {});

/// The solution of the shifted problem for a load, as from LinearSystem::solve().
using Inverse = std::function<std::vector<double>(std::span<const double>)>;
/// False if all modes that are orthogonal to some approximate ones lie clearly above an eigenvalue. Collective.
bool may_miss_modes(const Pencil& pencil, std::span<const Field> known, double eigenvalue, const Inverse& inverse);

}  // namespace lobatto::detail
