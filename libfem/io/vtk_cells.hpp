#pragma once

#include <cstdint>
#include <vector>

#include <lobatto/element/reference_cell.hpp>

namespace lobatto::detail {

/// VTK's number for the Lagrange cell that stands for a shape. VTK cannot evaluate Lagrange pyramids, so a pyramid is a
/// hexahedron with its top collapsed, in whose coordinates the pyramid's rational functions are polynomials.
std::uint8_t vtk_cell_type(Shape shape);

/// The nodes of that cell in Lobatto's reference cell, in the order of version 2.2 of VTK's XML formats.
std::vector<Point> vtk_nodes(Shape shape, int degree);

}  // namespace lobatto::detail
