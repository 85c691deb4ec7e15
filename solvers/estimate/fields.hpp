#pragma once

#include <map>
#include <string>
#include <vector>

#include <lobatto/assembly/problem.hpp>

/// What the estimate does differently for a solution that is made of SpaceOptions::fields. Every call is collective.
namespace lobatto::detail {

/// The options of a richer space. The error of a field that is constant in each cell shows only if it may vary there.
SpaceOptions with_richer_fields(const Space& space);

/// For each component, the factor on its energy with which each field's error counts relative to that field's size, and
/// over its slack. `energy` is that of the whole solution, and `roughest` that of each component's round-off, over
/// eps^2.
std::vector<double> field_weights(const Problem& problem, const Field& solution, double energy,
                                  std::span<const double> roughest);

/// The relative error of each field, if all together have the `relative` one and share it as they do `error`.
std::vector<double> field_errors(const Problem& problem, const Field& solution, const Field& error,
                                 std::span<const double> weights, double relative);

/// Estimate::energies where fields are lower or discontinuous. The modes of one degree on an entity share the energy of
/// all that this degree brings to the fields. A velocity's error follows the pressure's best approximation as much as
/// its own, so the fields of such a pair both take the greater of their weights.
std::vector<double> level_energies(const Problem& problem, const Field& solution, const Field& better,
                                   std::span<const double> weights);

/// The least of a general tolerance and those of some fields by name, and the slack of each field over that.
std::pair<double, std::vector<double>> slack_of(const Field& guess, double tolerance,
                                                const std::map<std::string, double>& tolerances);

}  // namespace lobatto::detail
