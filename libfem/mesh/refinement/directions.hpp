#pragma once

#include <optional>

#include <lobatto/mesh/refinement/polytope.hpp>

// Quadrilaterals, hexahedra and prisms can be cut in some directions and not in others. A set of directions has a bit
// for each reference axis. The first two axes of a prism go together, and so do all axes of the other shapes.

namespace lobatto::detail {

using Directions = unsigned;
inline constexpr Directions all_directions = 7;

/// The edges along a reference axis, by entity number. None if the cell is no extrusion along that axis.
const std::vector<int>& edges_along(Shape shape, int axis);

/// The least set of directions in which a cell can be cut so that this edge is halved.
Directions directions_of(Shape shape, int edge);

/// The parts of a cell whose edges in these directions are halved.
Polytopes cut_across(const Polytope& cell, Directions directions);

/// The parts of a cell with so many layers of a geometric mesh toward each end of an axis along which it is extruded.
Polytopes graded_slices(const Polytope& cell, int axis, int lower_layers, int upper_layers);

/// The two facets between which a hexahedron or prism is extruded along an axis, with matching vertices.
std::array<Polytope, 2> ends_along(const Polytope& cell, int axis);

/// What keeps the transition cells of a thin cell from being flat. All is zero in any other cell.
struct Thinness {
  /// A cut edge in one of these directions halves the whole cell.
  Directions through = 0;
  /// If one axis stands out in a solid: a cut in either end is repeated in the other.
  std::optional<int> axis;
};

/// A cell is thin if it is three times as long in one direction as in another.
Thinness thinness(const Polytope& cell);

}  // namespace lobatto::detail
