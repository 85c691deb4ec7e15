#pragma once

#include <lobatto/element/element.hpp>

/// The cases of select_basis(), and what they share.
namespace lobatto::detail {

void select_hierarchical(const Element& element, ElementBasis& result);
void select_singular(const Element& element, ElementBasis& result);
void select_nodal(const Element& element, ElementBasis& result);
void select_with_side_nodes(const Element& element, ElementBasis& result);

/// Whether the element is a triangle with the functions of a larger polygon.
bool is_part_of_polygon(const Element& element);

/// The highest degree of any entity.
int top_degree(const Element& element);

/// The frame of a quadrilateral on which all its cells agree: it starts at the vertex of the lowest rank, and its first
/// axis runs to the lower of that vertex's neighbours.
struct SquareFrame {
  bool flip_x = false, flip_y = false;  ///< Whether it runs against an axis of the quadrilateral's own reference cell.
  bool transposed = false;              ///< Whether its first axis is the second of that cell.
};
SquareFrame square_frame(const Element& element, const std::vector<int>& vertices);

/// The vertices in the order of their ranks.
std::vector<int> by_rank(const Element& element, std::vector<int> vertices);

/// Whether a singular triangle has the modes of a quadrilateral.
constexpr bool is_collapsed(Singular singular, Polynomials polynomials) {
  return singular != Singular::none && (singular != Singular::semi_radial || polynomials == Polynomials::tensor);
}

/// Where a singular element has the node that a regular one has at x.
Point stretched_node(const Element& element, const Point& x);

}  // namespace lobatto::detail
