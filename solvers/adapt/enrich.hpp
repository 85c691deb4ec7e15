#pragma once

#include <functional>
#include <optional>

#include <lobatto/adapt/adapt.hpp>

namespace lobatto::detail {

/// The next space of an adaptive run.
struct Enrichment {
  Space space;
  /// Takes any field on the old mesh to the new one, with its degrees inherited. Empty if the mesh is the same.
  std::function<Field(const Field&)> move;
};

// Each of these is collective, and gives nothing if it cannot reduce the error.

/// Raises the degrees that pay most.
std::optional<Enrichment> enrich_p(const Field& solution, const Estimate& estimate, const AdaptOptions& options);

/// Refines cells and, for Strategy::hp, changes degrees.
std::optional<Enrichment> enrich_hp(const Problem& problem, const Field& solution, const Estimate& estimate,
                                    const AdaptOptions& options);

}  // namespace lobatto::detail
