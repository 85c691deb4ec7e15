#pragma once

#include <memory>
#include <string>
#include <vector>

#include <lobatto/assembly/problem.hpp>

using IS = struct _p_IS*;
using Mat = struct _p_Mat*;
using Vec = struct _p_Vec*;

namespace lobatto {

/// A new Vec, for the caller to destroy, with a field's coefficients on each rank's own entities, in their order.
/// Collective.
Vec to_vec(const Field& field);
/// Gives a field the coefficients in such a Vec, its ghosts too. Collective.
void from_vec(Vec vec, Field& field);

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

  /// The rows of one of the space's fields, as PCFieldSplitSetIS() takes them. It belongs to this object.
  IS index_set(const std::string& field) const;
  /// For each entry of Field::coefficients(), its global row, or -1 if it is prescribed.
  std::vector<GlobalId> rows() const;

  /// The field that a solution x stands for, with the prescribed values and means.
  Field field(Vec x) const;
  /// The inverse of that: sets x from a field in the system's space, as for a first guess.
  void to_vec(const Field& field, Vec x) const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace lobatto
