#pragma once

#include <span>
#include <vector>

#include <lobatto/element/element.hpp>

namespace lobatto {

/// The point of the reference cell at which each function of a nodal element is 1 and all the others vanish. They come
/// in the order of the columns of tabulate().
std::vector<Point> nodes(const Element& element);

/// Makes nodal functions from arbitrary ones. Entry (a, i) of `values` is function i at node a; column a of the result
/// holds the coefficients of the combination that is 1 at node a and 0 at the others. Both have the shape (n, n), and
/// `values` times the result is the identity.
///
/// `ranks` may divide the functions and nodes into groups, by where each starts, such that the functions of a group
/// vanish at the nodes of all before it. Then only each group's own block is inverted, and a nodal function holds
/// nothing of the groups before its own. Throws an InputError if the nodes do not determine the functions.
Dense ranking_transformation(ConstDenseView values, std::span<const int> ranks = {});

}  // namespace lobatto
