#pragma once

#include <lobatto/adapt/enrich.hpp>

namespace lobatto::detail {

/// Undoes the cuts that no longer earn their unknowns: those whose cell, at higher degrees and with fewer modes, holds
/// `better` nearly as well as its parts do in `space`. The price is the energy that a mode must remove. Nothing if all
/// cuts stay. With a `max_degree` of 0, a cell keeps the degree of its parts. Collective.
std::optional<Enrichment> undo_cuts(Problem problem, Field better, Space space, double price, int max_degree);

}  // namespace lobatto::detail
