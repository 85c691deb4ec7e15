#pragma once

#include <optional>

#include <lobatto/adapt/enrich.hpp>

namespace lobatto::detail {

/// The busiest rank's element work over the mean. `matrix_free` tells whether the last solve did without matrices.
/// Collective.
double imbalance(const Space& space, int components, bool matrix_free = false);

/// The same space on a better partition, if that saves more work than moving costs. Collective.
std::optional<Enrichment> rebalance(const Space& space, int components, bool matrix_free = false);

}  // namespace lobatto::detail
