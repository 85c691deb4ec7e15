#pragma once

#include <lobatto/assembly/problem.hpp>

namespace lobatto::detail {

/// Tries each term that is declared `linear` or `constant_tangent` at a few points and states, and throws an InputError
/// if it is not. A point or state at which the term throws, or is not finite, proves nothing. Collective.
void check_claims(const Problem& problem, const Mesh& mesh);

/// Throws an InputError unless a problem's components and conditions fit the fields of a space. Not collective.
void check_against_fields(const Problem& problem, const Space& space);

}  // namespace lobatto::detail
