#pragma once

#include <vector>

#include <lobatto/space/space.hpp>

namespace lobatto::detail {

/// The microseconds that a cell takes in one adaptive step, by a fit to the measurements of benchmark_cell_work. A fit
/// and not a clock, so that partitions can be repeated. `unknowns` are the cell's at two degrees more.
double step_microseconds(Shape shape, bool matrix_free, double unknowns, bool affine);

/// That for each owned cell. `matrix_free` tells whether the solves do without matrices.
std::vector<double> cell_work(const Space& space, int components, bool matrix_free = false);

}  // namespace lobatto::detail
