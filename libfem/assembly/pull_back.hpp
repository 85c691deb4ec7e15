#pragma once

#include <lobatto/assembly/weak_form.hpp>
#include <lobatto/space/cell_values.hpp>
#include <lobatto/space/tables.hpp>

/// A tangent, laid out as in Integrand, in terms of the derivatives along a cell's reference axes.
namespace lobatto::detail {

/// The coupling of the jet of one component with that of another.
using JetMatrix = Matrix<double, jet, jet>;

struct TangentKind {
  Orders orders;  ///< The derivatives that it involves.
  bool symmetric = true;
  bool softening = false;  ///< Whether an entry of its diagonal is negative.
  double stiffness = 0;    ///< The mean size of its part that couples gradients.
};
TangentKind inspect(const Dense& tangent, int components, int dimension);

/// Block (c, d) at a point, in space.
JetMatrix block_of(const Dense& tangent, int components, int point, int c, int d);

/// A block in space, pulled back and multiplied by a weight.
JetMatrix pulled_back(const JetMatrix& block, const Matrix3& inverse_jacobian, double weight);

/// Block (c, d) at each point of a rule, times its weight: entry [k][l] goes to column jet k + l, if both are among the
/// orders.
void pull_back(const CellValues& values, const Dense& tangent, int components, int c, int d, Orders orders,
               Dense& result);

}  // namespace lobatto::detail
