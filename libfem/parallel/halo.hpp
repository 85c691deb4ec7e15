#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include <lobatto/core/index.hpp>
#include <lobatto/parallel/communicator.hpp>

struct _p_PetscSF;

namespace lobatto::detail {

/// Keeps copies of items in step with their owners, over a PetscSF. Cheap to copy. Every call is
/// collective, except for widened() and ghosts().
class Halo {
 public:
  /// Item `local` here is a copy of item `remote` on the rank `owner`.
  struct Ghost {
    Index local;
    int owner;
    Index remote;
  };

  Halo() = default;
  /// `size` counts the items on this rank, owned ones and copies.
  Halo(MPI_Comm comm, Index size, std::vector<Ghost> ghosts);

  /// The halo of an array in which item i has the entries first[i], ..., first[i + 1] - 1.
  Halo expanded(std::span<const Index> first) const;

  /// The halo of an array with `width` consecutive entries for each item. It shares this one's plan of messages.
  Halo widened(int width) const;

  /// By item, whatever the width.
  const std::vector<Ghost>& ghosts() const { return *ghosts_; }

  /// Work that is done while the messages travel. It must not touch the copies, nor throw.
  using Meanwhile = std::function<void()>;

  /// Copies take their owner's value.
  template <class T>
  void update(std::span<T> values, const Meanwhile& meanwhile = {}) const {
    update(values.data(), mpi_type<T>(), meanwhile);
  }

  /// Owners combine their value with those of their copies, which are left as they were. With a width, T is
  /// double or Index.
  template <class T>
  void collect(std::span<T> values, MPI_Op op, const Meanwhile& meanwhile = {}) const {
    collect(values.data(), mpi_type<T>(), op, meanwhile);
  }

  /// collect(), then update().
  template <class T>
  void combine(std::span<T> values, MPI_Op op) const {
    collect(values, op);
    update(values);
  }

 private:
  void update(void* values, MPI_Datatype type, const Meanwhile& meanwhile) const;
  void collect(void* values, MPI_Datatype type, MPI_Op op, const Meanwhile& meanwhile) const;

  MPI_Comm comm_ = MPI_COMM_NULL;
  int width_ = 1;
  std::shared_ptr<const std::vector<Ghost>> ghosts_ = std::make_shared<std::vector<Ghost>>();
  std::shared_ptr<_p_PetscSF> forest_;
};

}  // namespace lobatto::detail
