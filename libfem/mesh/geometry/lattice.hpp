#pragma once

#include <vector>

#include <lobatto/element/reference_cell.hpp>

namespace lobatto::detail {

/// The equally spaced nodes of a reference cell in Gmsh's order: those of the vertices, edges, faces and the inside. A
/// serendipity element has the first of them, up to the last edge's. They live as long as the program.
const std::vector<Point>& lattice(Shape shape, int order);

/// The number of nodes on the vertices and edges.
int serendipity_count(Shape shape, int order);

}  // namespace lobatto::detail
