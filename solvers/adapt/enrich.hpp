#pragma once

#include <functional>
#include <optional>

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto::detail {

/// The next space of an adaptive run.
struct Enrichment {
  Space space;
  /// Takes any field on the old mesh to the new one, with its degrees inherited. Empty if the mesh is the same.
  std::function<Field(const Field&)> move;
  /// Takes the solution into `space`, which costs less. Empty likewise.
  std::function<Field(const Field&)> carry{};
  double price = 0;       ///< The squared relative error that a mode had to remove.
  bool is_draft = false;  ///< Whether it is meant for trim(), and not for a step.
  /// If negative: the slope of the error against the unknowns, in logarithms, that degrees would reach with no cuts.
  double rival_slope = 0;

  Problem problem(const Problem& old) const { return move ? old.moved(move) : old; }
  Field guess(const Field& solution) const { return carry ? carry(solution) : interpolate(space, solution); }
};

/// How bold a step may be. The loop leaves the usual course after a step that made no progress.
enum class Course {
  usual,
  careful,  ///< No degree is lowered, and only cuts are made that keep the old space inside the new.
  degrees,  ///< Degrees are raised, and no cell is cut.
};

/// What the last steps have gained.
struct Trend {
  bool lags = false;     ///< The last gained far less than any step aims for.
  bool circles = false;  ///< One shortly before it was as good, or giving things up has failed before.
};

// Each of these is collective. The options have a max_degree, and the estimate its energies.

/// Changes degrees and, as far as the strategy and the course allow, cuts cells. Nothing if that cannot reduce the
/// error.
std::optional<Enrichment> enrich(const Problem& problem, const Field& solution, const Estimate& estimate,
                                 const AdaptOptions& options, Course course, const Trend& trend = {});

/// Keeps of a space the modes and the cuts that pay at an Enrichment::price, or at a higher one if that meets the
/// tolerance.
Enrichment trim(const Problem& problem, const Field& solution, const Estimate& estimate, const AdaptOptions& options,
                double price, const Trend& trend);

/// Only gives up: the modes that hold less energy than the price, and if it `may_merge` the cuts that do. With the
/// strategy h, degrees stay.
Enrichment shed(const Problem& problem, const Field& solution, const Estimate& estimate, const AdaptOptions& options,
                double price, bool may_merge);

}  // namespace lobatto::detail
