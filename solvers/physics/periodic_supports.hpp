#pragma once

#include <lobatto/assembly/problem.hpp>

namespace lobatto::detail {

/// A force on some facets is the residual's product with a weight in one component. This marks the periodic sides that
/// act as supports in it: those of the periods that have a `selected` facet, or across which the weight differs. On the
/// other periods the forces of the two sides cancel. `weights` gives it by vertex, for the marks so far. Collective.
void mark_periodic_supports(const Problem& problem, const Mesh& mesh, int component, const std::vector<bool>& selected,
                            const std::function<std::vector<double>()>& weights, std::vector<bool>& supported);

}  // namespace lobatto::detail
