#pragma once

#include <memory>
#include <span>
#include <vector>

#include <lobatto/core/index.hpp>
#include <lobatto/parallel/communicator.hpp>

struct _p_PetscSF;

namespace lobatto::detail {

/// Keeps copies of items in step with their owners, over a PetscSF. Every call is collective.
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

  const std::vector<Ghost>& ghosts() const { return ghosts_; }

  /// Copies take their owner's value.
  template <class T>
  void update(std::span<T> values) const {
    update(values.data(), mpi_type<T>());
  }

  /// Owners combine their value with those of their copies, which are left as they were.
  template <class T>
  void collect(std::span<T> values, MPI_Op op) const {
    collect(values.data(), mpi_type<T>(), op);
  }

  /// collect(), then update().
  template <class T>
  void combine(std::span<T> values, MPI_Op op) const {
    collect(values, op);
    update(values);
  }

 private:
  void update(void* values, MPI_Datatype type) const;
  void collect(void* values, MPI_Datatype type, MPI_Op op) const;

  MPI_Comm comm_ = MPI_COMM_NULL;
  std::vector<Ghost> ghosts_;
  std::shared_ptr<_p_PetscSF> forest_;
};

}  // namespace lobatto::detail
