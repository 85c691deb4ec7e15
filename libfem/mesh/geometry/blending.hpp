#pragma once

#include <vector>

#include <lobatto/mesh/geometry/vertex_map.hpp>
#include <lobatto/mesh/mesh.hpp>

namespace lobatto::detail {

/// Carries a function of an edge or face into a cell, as bubble(x) kernel(local(x)). That vanishes on all facets which
/// do not contain the entity, and on those which do it is the same from either side.
class Blend {
 public:
  /// `corners` are the cell's vertices on the entity, in the order of the entity's own reference cell.
  Blend(Shape cell, std::span<const int> corners);

  /// The product of the distances from the facets that do not contain the entity.
  Jet bubble(const Point& x) const;
  /// Coordinates in the entity: the affine map that takes each vertex to the mean of the corners nearest to it.
  Vector<Jet, 2> local(const Point& x) const;

 private:
  Shape shape_;
  std::vector<Jet> distances_;  ///< At the origin.
  Vector<Jet, 2> local_;        ///< At the origin.
};

inline constexpr int highest_kernel_degree = 30;

/// How far an edge or face lies from where the rest of the map puts it, as its bubble times a polynomial kernel. The
/// kernel's basis is orthogonal with the bubble as weight: products of the Jacobi polynomials P^(1,1), and on the
/// triangle P_i^(1,1) P_j^(2i+3,1) in collapsed coordinates, ordered by degree and then by i.
struct Bulge {
  Shape shape = Shape::line;
  int degree = -1;
  std::vector<Point> coefficients;  ///< None if it is flat.
  double error = 0;                 ///< The size of the terms that were left out.

  /// Adds it to a map at points of a cell.
  void add_to(const Blend& blend, std::span<const Point> points, MappedPoints& map) const;
  /// The same at points of the entity's own reference cell.
  void add_to(std::span<const Point> points, MappedPoints& map) const;
};

/// The points of an entity's reference cell at which fit_bulge() needs values.
const std::vector<Point>& bulge_points(Shape shape, int degree);

/// The projection of values that vanish on the entity's boundary, without its last terms as far as they are below
/// `tolerance`.
Bulge fit_bulge(Shape shape, int degree, std::span<const Point> values, double tolerance);

}  // namespace lobatto::detail
