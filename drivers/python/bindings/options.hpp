#pragma once

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/algebra/eigen.hpp>

#include "python/bindings/convert.hpp"

namespace lobatto::python {

inline const Words strategy_names{"none", "p", "h", "hp"};

SolveOptions solve_options(nb::handle given);
/// Its callbacks are collective over `comm`. `modes`, if any, are shown to on_step.
AdaptOptions adapt_options(nb::handle given, MPI_Comm comm, const Modes* modes = nullptr);

}  // namespace lobatto::python
