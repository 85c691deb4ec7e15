#pragma once

#include <memory>

#include <lobatto/assembly/problem.hpp>

using Mat = struct _p_Mat*;
using Vec = struct _p_Vec*;

namespace lobatto {

/// A problem as a sparse system A x = b on all its free unknowns, for a solver of one's own. Collective throughout.
class PetscSystem {
 public:
  PetscSystem(const Problem& problem, const Space& space);
  /// The system for the Newton step from `state`, after the prescribed values have been imposed on it.
  PetscSystem(const Problem& problem, const Field& state);
  ~PetscSystem();

  /// Both belong to this object.
  Mat matrix() const;
  Vec rhs() const;

  /// The field that a solution x stands for, with the prescribed values.
  Field field(Vec x) const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace lobatto
