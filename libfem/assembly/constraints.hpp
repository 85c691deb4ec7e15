#pragma once

#include <map>
#include <vector>

#include <lobatto/assembly/problem.hpp>

namespace lobatto::detail {

/// The prescribed values of a problem in a space. Arrays are local, in the Layout of the space.
///
/// On a plane of symmetry the unknowns of an entity are the components in a rotated frame, so that every constraint
/// fixes a single unknown. Fields are always Cartesian.
class Constraints {
 public:
  /// `facets` leaves out the values on single edges and vertices.
  enum class Scope { all, facets };

  /// Collective.
  Constraints(const Problem& problem, const Space& space, Scope scope = Scope::all);

  bool is_fixed(Index unknown) const { return fixed_[unknown] != 0; }
  /// Fixes one more unknown at zero. Every rank that holds it must do so.
  void pin(Index unknown) { fixed_[unknown] = 1; }
  /// The number of free unknowns on all ranks. Collective.
  GlobalId free_count() const;

  /// Gives a field the prescribed values.
  void impose(Field& field) const;

  bool has_frames() const { return !frames_.empty(); }
  /// The axes of an entity's frame, as rows, or null if they are the Cartesian ones.
  const Matrix3* frame(Index entity) const;
  /// From Cartesian components to the entities' frames, and back.
  void to_frames(std::span<double> values) const;
  void from_frames(std::span<double> values) const;

 private:
  void prescribe(const Problem& problem, Scope scope);
  void add_symmetries(const Problem& problem);
  void rotate(std::span<double> values, bool back) const;

  Field values_;
  std::vector<int> fixed_;
  std::map<Index, Matrix3> frames_;
};

}  // namespace lobatto::detail
