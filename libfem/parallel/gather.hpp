#pragma once

#include <numeric>
#include <vector>

#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {

/// The values of all ranks, in the order of the ranks. For short lists only. Collective.
template <class T>
std::vector<T> gather_all(MPI_Comm comm, const std::vector<T>& mine) {
  static_assert(std::is_trivially_copyable_v<T>);
  const auto bytes = static_cast<int>(mine.size() * sizeof(T));
  std::vector<int> sizes(rank_count(comm)), starts(sizes.size() + 1);
  MPI_Allgather(&bytes, 1, MPI_INT, sizes.data(), 1, MPI_INT, comm);
  std::partial_sum(sizes.begin(), sizes.end(), starts.begin() + 1);
  std::vector<T> all(starts.back() / sizeof(T));
  MPI_Allgatherv(mine.data(), bytes, MPI_BYTE, all.data(), sizes.data(), starts.data(), MPI_BYTE, comm);
  return all;
}

}  // namespace lobatto::detail
