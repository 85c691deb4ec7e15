#pragma once

#include <lobatto/assembly/problem.hpp>

namespace lobatto::detail {

/// How many times stiffer the harder cells are in one direction than in another, in their own coordinates. It is about
/// 1 for a cube, the square of the aspect ratio for a flat cell, and (lambda + 2 mu) / mu times that in elasticity. It
/// comes from a sample of the cells. Collective.
double typical_anisotropy(const Problem& problem, const Field& state);

}  // namespace lobatto::detail
