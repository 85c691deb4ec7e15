#pragma once

#include <optional>
#include <set>
#include <unordered_map>

#include <lobatto/mesh/mesh.hpp>

namespace lobatto::detail {

/// The facets that have one cell. Where cells do not conform, they hide among those of the boundary.
class OpenFacets {
 public:
  explicit OpenFacets(const Mesh& mesh);

  /// The vertices that an edge of an open facet joins to this one.
  const std::set<Index>& neighbours(Index vertex) const;
  bool joins(Index a, Index b) const { return neighbours(a).contains(b); }
  /// The open facets that have a vertex.
  std::vector<Index> round(Index vertex) const;
  /// The open triangle with these vertices, or -1.
  Index triangle(Index a, Index b, Index c) const;

  /// The coordinates of a vertex in an edge or face of a cell, if it lies on it and at none of its corners.
  std::optional<Point> place_on(Index cell, int entity, Index vertex) const;

  /// Two sides have cut a quadrilateral into open triangles along different diagonals.
  struct Crossing {
    Index from = 0;  ///< The ends of the other diagonal.
    Index to = 0;
    Point position;
  };
  /// The crossing on the edge from a to b of the open triangle a, b, c.
  std::optional<Crossing> crossing(Index a, Index b, Index c) const;

 private:
  const Mesh& mesh_;
  std::unordered_map<Index, std::set<Index>> neighbours_;
};

}  // namespace lobatto::detail
