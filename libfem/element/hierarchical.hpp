#pragma once

#include <lobatto/element/element.hpp>

namespace lobatto::detail {

/// select_basis() for an element of a hierarchical family that has neither a singular vertex nor side nodes.
void select_hierarchical(const Element& element, ElementBasis& result);

/// The frame of a quadrilateral on which all its cells agree: it starts at the vertex of the lowest rank, and its first
/// axis runs to the lower of that vertex's neighbours.
struct SquareFrame {
  bool flip_x = false, flip_y = false;  ///< Whether it runs against an axis of the quadrilateral's own reference cell.
  bool transposed = false;              ///< Whether its first axis is the second of that cell.
};
SquareFrame square_frame(const Element& element, const std::vector<int>& vertices);

/// The vertices in the order of their ranks.
std::vector<int> by_rank(const Element& element, std::vector<int> vertices);

}  // namespace lobatto::detail
