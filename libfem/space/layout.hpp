#pragma once

#include <span>
#include <vector>

#include <lobatto/space/space.hpp>

namespace lobatto::detail {

/// Where each unknown lies in a rank's array of coefficients, ghosts included. Cheap to make and to copy.
///
/// An unknown is named by an entity, a component, and the number k of one of the modes that the component has on that
/// entity. Callers may rely on two things: the unknowns of an entity are consecutive, and those of a cell are listed
/// entity by entity, in the order of Space::carriers(). They may not assume that all components have the same modes.
class Layout {
 public:
  /// Every component has the modes of `space`. Not collective, yet it throws on all ranks if one has too many unknowns.
  Layout(Space space, int components);

  const Space& space() const { return space_; }
  int components() const { return components_; }
  Index size() const { return first_modes_.back() * components_; }
  GlobalId global_size() const { return space_.global_mode_count() * components_; }

  /// The unknowns of an entity are first(entity), ..., first(entity + 1) - 1.
  Index first(Index entity) const { return first_modes_[entity] * components_; }
  int count(Index entity) const { return first(entity + 1) - first(entity); }
  /// The number of modes that a component has on an entity.
  int modes(Index entity, int /*component*/) const { return first_modes_[entity + 1] - first_modes_[entity]; }
  /// The unknown of a component's mode k on an entity. At a vertex, k is 0 and the unknown is the value there.
  Index unknown(Index entity, int component, int k = 0) const { return first(entity) + k * components_ + component; }

  // The inverse of unknown(). Finding the entity takes a binary search.
  int component(Index unknown) const { return unknown % components_; }
  Index entity(Index unknown) const;

  /// The unknown of each entry of a cell's array, such as a row of its matrix.
  void cell_unknowns(Index cell, std::vector<Index>& unknowns) const;
  /// Copies a cell's array out of the array of all unknowns.
  void gather(Index cell, std::span<const double> all, std::vector<double>& part) const;
  /// Adds `factor` times a cell's array to the array of all unknowns.
  void add(Index cell, std::span<const double> part, std::span<double> all, double factor = 1) const;

  /// The halo of the array of all unknowns. Not collective.
  Halo halo() const;

 private:
  Space space_;
  int components_;
  std::span<const Index> first_modes_;
};

}  // namespace lobatto::detail
