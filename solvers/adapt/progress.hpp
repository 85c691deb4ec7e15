#pragma once

#include <span>
#include <string>
#include <vector>

#include <lobatto/adapt/enrich.hpp>

/// What a run's steps say of its progress. Nothing else is remembered, so a restarted run decides alike.
namespace lobatto::detail {

/// Whether a step on the usual course may give up some of the space that it starts from.
bool may_lose(const AdaptOptions& options);

Trend trend_of(std::span<const Step> steps);

/// The courses to try for the next step, in order.
std::vector<Course> courses(std::span<const Step> steps, const AdaptOptions& options);

/// Whether a step has left clearly more error than raising degrees would have with as many unknowns. See
/// Enrichment::rival_slope.
bool is_wasteful(const Step& last, const Step& next, const Magnitude& estimate, double rival_slope);

/// Why the run should give up, if its error has long ceased to fall. Otherwise empty.
std::string stagnation(std::span<const Step> steps);

/// Why a step with that estimate and round-off should be taken back. Empty if it stands. A space that `holds_the_old`
/// cannot be worse, so there a larger estimate means that something has been discovered.
std::string setback(const Step& last, const Step& next, const Magnitude& estimate, double round_off,
                    bool holds_the_old);

}  // namespace lobatto::detail
