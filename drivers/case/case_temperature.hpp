#pragma once

#include <filesystem>

#include "case/case_physics.hpp"
#include "support/console.hpp"

namespace lobatto::driver {

/// The relative error that carrying a temperature to another mesh may add.
double remap_tolerance(const AdaptOptions& options);

/// Solves or reads each temperature that is given as {case = ...} or {file = ...}, and puts it into the body as a field
/// on the mesh of `start`. That is refined where it is too coarse for the field, if the strategy refines cells. Returns
/// why the result cannot count as converged, or nothing. Collective.
std::string load_temperatures(const Value& settings, const std::filesystem::path& folder, const Formulas& formulas,
                              const AdaptOptions& options, Elasticity& body, Space& start, Console& console);

}  // namespace lobatto::driver
