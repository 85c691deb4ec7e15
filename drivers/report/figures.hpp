#pragma once

#include <string>

#include "case/case.hpp"
#include "report/surface.hpp"
#include "results/record.hpp"

namespace lobatto::driver {

/// So many are numbered in the picture and listed in the table.
inline constexpr std::size_t most_singular_places = 20;

// These give HTML on rank 0. They are collective.

/// The pictures of the solution or of the modes, of the supports and loads, and of the degrees.
std::string field_figures(const Case& model, const Record& record, const Result& result, const Modes& modes);

/// Where the boundary conditions act, with arrows for the loads of an elastic body, and the singular points and edges.
std::string conditions_figure(const Case& model, const Record& record, const Surface& surface);

/// A solid is shown from the front and from behind, and anything else from the front.
inline std::vector<bool> sides_of(const Surface& surface) {
  return surface.space.mesh().dimension() == 3 ? std::vector{false, true} : std::vector{false};
}

}  // namespace lobatto::driver
