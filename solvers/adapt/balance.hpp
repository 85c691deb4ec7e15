#pragma once

#include <optional>

#include <lobatto/adapt/enrich.hpp>

namespace lobatto::detail {

/// The busiest rank's element work over the mean. Collective.
double imbalance(const Space& space, int components);

/// The same space on a better partition, if that saves more work than moving costs. Collective.
std::optional<Enrichment> rebalance(const Space& space, int components);

}  // namespace lobatto::detail
