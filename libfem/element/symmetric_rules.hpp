#pragma once

#include <string_view>

#include <lobatto/element/quadrature.hpp>

namespace lobatto {

/// A classical rule that quadrature() does not choose, such as "triangle-13" or "hexahedron-14": the shape and the
/// number of points. Some have negative weights or points on the boundary. Throws an InputError that lists the names.
Quadrature named_quadrature(std::string_view name);

namespace detail {

/// The tabulated rule with the symmetry of a simplex that has the fewest points for a degree. Empty if there is none.
Quadrature symmetric_rule(Shape shape, int degree);

}  // namespace detail
}  // namespace lobatto
