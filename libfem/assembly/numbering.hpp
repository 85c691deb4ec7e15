#pragma once

#include <petscvec.h>

#include <functional>
#include <span>
#include <vector>

#include <lobatto/parallel/halo.hpp>
#include <lobatto/parallel/petsc.hpp>
#include <lobatto/space/layout.hpp>

namespace lobatto::detail {

using OwnedVec = Handle<Vec, VecDestroy>;

/// The owned entries of a Vec, for as long as this lives.
template <class T>
class VecEntries : public std::span<T> {
 public:
  explicit VecEntries(Vec vec) : vec_(vec) {
    PetscInt size = 0;
    check(VecGetLocalSize(vec, &size));
    if constexpr (std::is_const_v<T>)
      check(VecGetArrayRead(vec, &entries_));
    else
      check(VecGetArray(vec, &entries_));
    std::span<T>::operator=({entries_, static_cast<std::size_t>(size)});
  }
  VecEntries(const VecEntries&) = delete;
  VecEntries& operator=(const VecEntries&) = delete;
  ~VecEntries() {
    if constexpr (std::is_const_v<T>)
      VecRestoreArrayRead(vec_, &entries_);
    else
      VecRestoreArray(vec_, &entries_);
  }

 private:
  Vec vec_;
  T* entries_ = nullptr;
};

/// Sets some owned entries to zero.
void clear_rows(Vec vec, std::span<const Index> rows);

/// Makes rows of a linear system out of some of the unknowns of a Layout.
///
/// Local rows are those of the owned entities, then those of the other entities of owned cells. An entity's rows are
/// consecutive, both locally and globally. Each periodic copy of an entity has its own local rows, which are ghosts of
/// the original's. So a cell's rows are always distinct, but several local rows may be one global row.
class Numbering {
 public:
  /// Takes the unknowns of the entities of at most this dimension for which `keep` holds, and of the cells those that
  /// the layout exposes. Collective.
  Numbering(const Space& space, int components, int dimension, const std::function<bool(Index)>& keep);

  const Layout& layout() const { return layout_; }
  const Space& space() const { return layout_.space(); }
  MPI_Comm comm() const { return space().mesh().comm(); }
  int components() const { return layout_.components(); }
  int dimension() const { return dimension_; }

  Index owned_size() const { return owned_size_; }
  Index size() const { return static_cast<Index>(unknowns_.size()); }
  GlobalId global_size() const { return global_size_; }
  /// The entities that have local rows, in their order.
  const std::vector<Index>& entities() const { return entities_; }
  int count(Index entity) const { return counts_[entity]; }
  Index first_row(Index entity) const { return first_rows_[entity]; }
  GlobalId first_global_row(Index entity) const { return first_global_rows_[entity]; }
  /// The unknown of each local row.
  const std::vector<Index>& unknowns() const { return unknowns_; }
  const Halo& halo() const { return halo_; }

  /// The local rows of an owned cell, entity by entity, and the position of each among the cell's unknowns.
  void cell_rows(Index cell, std::vector<Index>& rows, std::vector<int>& positions) const;

  // These are collective.
  OwnedVec make_vec() const;
  /// Gives all local rows the values of a Vec.
  void spread(Vec vec, std::vector<double>& rows) const;
  /// Sums the ranks' parts of the local rows into a Vec, and spoils them.
  void collect(std::vector<double>& rows, Vec vec) const;
  /// Copies values from an array of all the space's unknowns to a Vec, and back to those of the entities that the rank
  /// owns. Periodic copies all get the one value.
  void pick(std::span<const double> unknowns, Vec vec) const;
  void put(Vec vec, std::span<double> unknowns) const;
  /// As put(), for a state: each copy keeps what it exceeds its original by, which is its jump.
  void put_state(Vec vec, std::span<double> unknowns) const;
  /// As pick() and put(), for a load or a residual: the loads on periodic copies are summed, and put on their original
  /// alone.
  void pick_load(std::span<const double> unknowns, Vec vec) const;
  void put_load(Vec vec, std::span<double> unknowns) const;
  /// This rank's part of a load on the local rows, for collect(). Not collective.
  std::vector<double> part_of(std::span<const double> load) const;

 private:
  Layout layout_;
  int dimension_;
  Index owned_size_ = 0;
  GlobalId global_size_ = 0;
  std::vector<Index> entities_, counts_, first_rows_, unknowns_;
  std::vector<Index> copied_rows_;  ///< Those of the periodic copies that this rank owns.
  std::vector<GlobalId> first_global_rows_;
  Halo halo_;
};

}  // namespace lobatto::detail
