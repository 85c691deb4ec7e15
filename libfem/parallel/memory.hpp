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

/// The bytes that are still free for the rank that has least: its share of its node, within the limits of the process
/// and its control group. Collective.
double free_bytes_per_rank(MPI_Comm comm);

}  // namespace lobatto::detail
