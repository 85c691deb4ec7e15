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
/// A continuous component has the first few of an entity's modes, and any other has cell_polynomials().
///
/// A cell's array has an entry [function * components + component] for every shape function of its element, in terms
/// of which all of those modes can be written.
class Layout {
 public:
  /// The components are those of the space's fields if there are that many of them, and else each has all the modes of
  /// `space`. Not collective, yet it throws on all ranks if one has too many unknowns.
  Layout(Space space, int components);

  const Space& space() const { return space_; }
  int components() const { return components_; }
  Index size() const { return first_.back() * stride_; }
  GlobalId global_size() const;

  /// Those of the space, if the components are theirs. Otherwise none.
  std::span<const FieldOptions> fields() const;
  /// The place in fields() of the one that has a component. 0 if there are none.
  int field_of(int component) const;
  /// Whether every component has all the modes of the space.
  bool is_uniform() const { return table_ == nullptr; }
  bool is_continuous(int component) const;

  /// The unknowns of an entity are first(entity), ..., first(entity + 1) - 1.
  Index first(Index entity) const { return first_[entity] * stride_; }
  int count(Index entity) const { return first(entity + 1) - first(entity); }
  /// The number of modes that a component has on an entity.
  int modes(Index entity, int component) const {
    return is_uniform() ? first_[entity + 1] - first_[entity] : listed_modes(entity, component);
  }
  /// The unknown of a component's mode k on an entity. At a vertex, k is 0 and the unknown is the value there.
  Index unknown(Index entity, int component, int k = 0) const {
    return is_uniform() ? first(entity) + k * components_ + component : listed_unknown(entity, component, k);
  }
  /// How many of the unknowns inside a cell, which come first, belong to lower or discontinuous fields. They are not
  /// condensed, since the cell's other unknowns need not determine them. 0 for any other entity.
  int exposed(Index entity) const;

  // The inverse of unknown(). Finding the entity takes a binary search.
  int component(Index unknown) const { return is_uniform() ? unknown % components_ : listed_component(unknown); }
  Index entity(Index unknown) const;

  /// The unknowns of a cell. If the layout is uniform, there is one for each entry of the cell's array.
  void cell_unknowns(Index cell, std::vector<Index>& unknowns) const;
  /// Makes a cell's array from the array of all unknowns.
  void gather(Index cell, std::span<const double> all, std::vector<double>& part) const;
  /// The transpose of that: adds `factor` times a cell's array of loads to the array of all unknowns.
  void add(Index cell, std::span<const double> part, std::span<double> all, double factor = 1) const;
  /// Takes a matrix and a load from the cell's array to cell_unknowns().
  void restrict_to_unknowns(Index cell, Dense& matrix, std::vector<double>& load) const;

  /// The halo of the array of all unknowns. Not collective.
  Halo halo() const;

 private:
  int listed_modes(Index entity, int component) const;
  Index listed_unknown(Index entity, int component, int k) const;
  int listed_component(Index unknown) const;
  /// What an unknown adds to an entry of a cell's array.
  struct Share;
  /// They last until the next call.
  const std::vector<Share>& shares(Index cell) const;

  Space space_;
  int components_;
  const FieldTable* table_;  ///< Null if uniform.
  std::span<const Index> first_;
  int stride_;
};

}  // namespace lobatto::detail
