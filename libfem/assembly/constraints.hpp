#pragma once

#include <map>
#include <optional>
#include <vector>

#include <lobatto/assembly/problem.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {

/// The prescribed values of a problem in a space. Arrays are local, in the Layout of the space.
///
/// On a plane of symmetry the unknowns of an entity are the components in a rotated frame, so that every constraint
/// fixes a single unknown. Fields are always Cartesian.
///
/// On a periodic mesh all copies of an entity have the same unknowns fixed, and frames that turn with them. Their free
/// unknowns then differ by the jumps alone, and a Numbering makes them one.
class Constraints {
 public:
  /// `facets` leaves out the values on single edges and vertices.
  enum class Scope { all, facets };

  /// Collective.
  Constraints(const Problem& problem, const Space& space, Scope scope = Scope::all);

  bool is_fixed(Index unknown) const { return fixed_[unknown] != 0; }
  /// Fixes one more unknown at zero. Every rank that holds it must do so.
  void pin(Index unknown) { fixed_[unknown] = 1; }
  /// Passes the pins on to the periodic copies of their unknowns. Collective.
  void share_pins();
  /// The number of free unknowns on all ranks. Collective.
  GlobalId free_count() const;

  /// Gives a field the prescribed values, and periodic copies the values of their originals with the jumps. Collective.
  void impose(Field& field) const;
  /// Gives all periodic copies of each unknown the sum of their forces, as residual() gives them. Collective.
  void sum_copies(std::span<double> forces) const;

  bool has_frames() const { return !frames_.empty(); }
  /// The number of components that frames turn: the first ones, one for each axis.
  int frame_size() const { return values_.mesh().dimension(); }
  /// The axes of an entity's frame, as rows, or null if they are the Cartesian ones.
  const Matrix3* frame(Index entity) const;
  /// From Cartesian components to the entities' frames, and back.
  void to_frames(std::span<double> values) const;
  void from_frames(std::span<double> values) const;

 private:
  class Joiner;

  void prescribe(const Problem& problem, Scope scope);
  void add_symmetries(const Problem& problem);
  void join(const Problem& problem);
  void rotate(std::span<double> values, bool back) const;

  Field values_;  ///< Of the fixed unknowns. For the others, what they exceed their originals by.
  std::vector<int> fixed_;
  std::map<Index, Matrix3> frames_;
  std::optional<Halo> copies_;  ///< On a periodic mesh, the joined halo of the unknowns.
};

}  // namespace lobatto::detail
