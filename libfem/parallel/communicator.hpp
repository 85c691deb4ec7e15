#pragma once

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <type_traits>

namespace lobatto::detail {

int rank(MPI_Comm comm);
int rank_count(MPI_Comm comm);

template <class T>
MPI_Datatype mpi_type() {
  if constexpr (std::is_same_v<T, double>) {
    return MPI_DOUBLE;
  } else if constexpr (std::is_same_v<T, float>) {
    return MPI_FLOAT;
  } else {
    static_assert(std::is_same_v<T, std::int32_t> || std::is_same_v<T, std::int64_t>);
    return sizeof(T) == 4 ? MPI_INT : MPI_INT64_T;
  }
}

// All that follows is collective.

template <class T>
void all_reduce(MPI_Comm comm, std::span<T> values, MPI_Op op) {
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), mpi_type<T>(), op, comm);
}
template <class T>
T reduced(MPI_Comm comm, T value, MPI_Op op) {
  all_reduce(comm, std::span(&value, 1), op);
  return value;
}
template <class T>
T sum(MPI_Comm comm, T value) {
  return reduced(comm, value, MPI_SUM);
}
template <class T>
T max(MPI_Comm comm, T value) {
  return reduced(comm, value, MPI_MAX);
}
template <class T>
T min(MPI_Comm comm, T value) {
  return reduced(comm, value, MPI_MIN);
}
inline bool any(MPI_Comm comm, bool value) { return max(comm, value ? 1 : 0) == 1; }
inline bool all(MPI_Comm comm, bool value) { return !any(comm, !value); }

/// The sum of `value` over the ranks below this one.
std::int64_t sum_below(MPI_Comm comm, std::int64_t value);

/// The lowest of the ranks that give the greatest value.
int rank_of_max(MPI_Comm comm, double value);

void broadcast(MPI_Comm comm, std::string& text, int root);

/// Runs work that does not communicate. If it throws on any rank, the error of the lowest such rank is thrown on all.
void collectively(MPI_Comm comm, const std::function<void()>& work);

}  // namespace lobatto::detail
