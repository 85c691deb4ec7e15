#pragma once

#include <array>
#include <vector>

#include <lobatto/estimate/bound/assumptions.hpp>

namespace lobatto::detail {

/// The residual of a field u on one cell, in the terms of FluxSpace. Its matrices have a column for each vertex, which
/// holds the part that the vertex's hat function cuts out.
struct CellResidual {
  int flux_degree = 1;  ///< Of the fluxes that are minimised: the highest of the cell's facets.
  int data_degree = 1;  ///< Of the fluxes that carry the data.
  Matrix3 metric;       ///< The complementary energy of a flux is the sum of c . metric c over its coefficients.

  std::vector<double> flux;  ///< K grad u.
  Dense source;              ///< The moments of f + div K grad u.
  Dense given;               ///< The facet moments of minus the given flux. Empty if there is none.
  double oscillation = 0;    ///< A bound on the dual norm of the data that the moments leave out.

  std::array<double, 4> imbalance{};  ///< The cell's part of the residual at each hat function.
  double energy = 0;                  ///< Of u.
};

/// For each local cell. `facet_degrees` is by entity. Collective.
std::vector<CellResidual> cell_residuals(const Problem& problem, const Field& field, const Certifiable& data,
                                         std::span<const int> facet_degrees);

/// Adds to the field the function of degree 1 that makes its residual vanish at the hat function of each free vertex.
/// Returns the energy of that function in each owned cell. Collective.
std::vector<double> balance(const Problem& problem, const Mesh& mesh, const Certifiable& data,
                            std::vector<CellResidual>& residuals);

}  // namespace lobatto::detail
