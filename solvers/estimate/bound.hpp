#pragma once

#include <vector>

#include <lobatto/estimate/error_norms.hpp>

namespace lobatto {

/// A guaranteed upper bound on the error of a field u_h in the energy norm:
///
///     integral of K grad(u - u_h) . grad(u - u_h)  <=  error.absolute^2.
struct Bound {
  Magnitude error;            ///< The relative one is to the energy norm of the field.
  std::vector<double> cells;  ///< For each owned cell, its part of the squared bound.
};

/// Throws an InputError that names the first assumption of bound() that fails. It covers -div(K grad u) = f with values
/// and fluxes on the boundary, where K is constant in each cell, on straight triangles or tetrahedra. Collective.
void check_certifiable(const Problem& problem, const Space& space);

/// The bound by equilibrated fluxes. The field need not solve the discrete problem nor take its prescribed values.
/// Throws as check_certifiable() does. Collective.
Bound bound(const Problem& problem, const Field& field);

}  // namespace lobatto
