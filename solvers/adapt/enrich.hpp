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

/// How bold a step may be. The loop leaves the usual course after a step that made no progress.
enum class Course {
  usual,
  careful,  ///< No degree is lowered, and only cuts are made that keep the old space inside the new.
  degrees,  ///< Degrees are raised, and no cell is cut.
};

// Each of these is collective, and gives nothing if it cannot reduce the error.

/// Raises the degrees that pay most.
std::optional<Enrichment> enrich_p(const Field& solution, const Estimate& estimate, const AdaptOptions& options);

/// Refines cells and, for Strategy::hp, changes degrees.
std::optional<Enrichment> enrich_hp(const Problem& problem, const Field& solution, const Estimate& estimate,
                                    const AdaptOptions& options, Course course);

}  // namespace lobatto::detail
