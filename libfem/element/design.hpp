#pragma once

#include <functional>
#include <vector>

#include <lobatto/core/dual.hpp>
#include <lobatto/element/element.hpp>

namespace lobatto {

/// A caller's own choices in the making of elements. All cells of a space share one design, so they stay conforming.
struct Design {
  /// The nodes inside every entity of this shape and degree, as many as it has modes, in its own reference cell. An
  /// edge or face starts at its vertex of the lowest global id, and its first axis runs to the lowest of that vertex's
  /// neighbours.
  struct Nodes {
    Shape entity = Shape::line;
    int degree = 2;
    std::vector<Point> points;
    /// Whether the functions of these nodes, inside a triangle or tetrahedron, are Okabe and Kikuchi's products. In
    /// each barycentric coordinate w, that of node i has a factor w, and a factor w - w(j) for each distinct value
    /// w(j) < w(i) at the other nodes. Off a regular lattice, the element is then complete only to degree 2.
    bool product = false;
  };
  /// For the nodal families, in place of their own nodes.
  std::vector<Nodes> nodes;

  /// For Singular::power, in place of r^exponent and r: functions on 0 <= r <= 1, of which degree p takes the first p.
  /// Polynomials of degree 2, 3 and so on follow them. The first must differ at the two ends.
  std::vector<std::function<Dual<1>(const Dual<1>&)>> radial;

  /// Whether a quadrilateral with side nodes is Dasgupta's polygon, and not Hughes's transition element.
  bool wachspress = false;
};

}  // namespace lobatto
