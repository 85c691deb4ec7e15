#pragma once

#include <vector>

#include <lobatto/estimate/bound/assumptions.hpp>

namespace lobatto::detail {

/// For each owned cell, a bound on the energy there of one continuous function that equals the prescribed values less
/// the field wherever values are prescribed. Collective.
std::vector<double> prescribed_value_energies(const Problem& problem, const Field& field, const Certifiable& data);

}  // namespace lobatto::detail
