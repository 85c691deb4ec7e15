#pragma once

#include <mpi.h>

#include <string>

#include <lobatto/core/error.hpp>

namespace lobatto::detail {

/// An allocation has failed, here or in another library. It is no NumericalError, since no other method is tried.
struct OutOfMemory : Error {
  /// `where` is as in "in the factorisation of 10 rows", or empty.
  explicit OutOfMemory(const std::string& where = "");
};

/// The bytes that the rank with least may use: its share of what its node has available, within the limits of the
/// process and its control group. Collective.
double bytes_per_rank(MPI_Comm comm);
/// The same, with what the ranks hold already taken off those limits. Collective.
double free_bytes_per_rank(MPI_Comm comm);

}  // namespace lobatto::detail
