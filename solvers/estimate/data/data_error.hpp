#pragma once

#include <span>
#include <vector>

#include <lobatto/assembly/problem.hpp>

namespace lobatto::detail {

/// The error that no richer space shows, since it comes from peaks, fronts, jumps and singularities of the data that
/// are too fine for the cells' polynomials or for their quadrature.
struct DataError {
  /// For each owned cell, the squared error from what is finer than its polynomials.
  std::vector<double> fine;
  /// For each owned cell in which a material changes abruptly, all of its squared error. Zero for the others.
  std::vector<double> across_jumps;
  /// What quadrature misses of the weak form with each mode of a low degree, laid out as a residual in the richer
  /// space. It acts at a distance. Empty if no cell on any rank has a feature.
  std::vector<double> missed;
};

/// `judged` is the space whose quadrature is in question. Features are passed over that cannot matter beside the
/// relative error `accuracy`. `weights` multiply the energy of each component. Collective.
DataError data_error(const Problem& problem, const Field& solution, const Space& judged, const Layout& richer,
                     double accuracy, std::span<const double> weights);

}  // namespace lobatto::detail
