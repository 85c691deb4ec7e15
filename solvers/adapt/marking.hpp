#pragma once

#include <mpi.h>

#include <span>

namespace lobatto::detail {

/// Bulk marking with no sort: the highest threshold such that the items with priority >= threshold hold at least
/// `wanted` of the weight on all ranks. Thresholds come from a fixed ladder, so that items which tie up to round-off
/// are marked together, on any number of ranks. Infinite if no item has a positive priority. Collective.
double bulk_threshold(MPI_Comm comm, std::span<const double> priorities, std::span<const double> weights,
                      double wanted);

}  // namespace lobatto::detail
