#pragma once

#include <optional>
#include <vector>

#include <lobatto/mesh/mesh.hpp>

namespace lobatto::detail {

/// Where the perpendicular from a point meets an edge or face of a cell.
struct Foot {
  Point local;  ///< In the entity's own reference cell, or outside it if the perpendicular misses.
  Point position;
};

/// `entity` is a number in the reference cell.
Foot foot_on(const Mesh& mesh, Index cell, int entity, const Point& x);

/// As locate(), but a point that the boundary misses by little stands for the nearest point of it. Little is what the
/// curved or faceted cells there may differ from the true surface, or 1e-7 of the diameter. Throws an InputError with
/// the distance otherwise. Collective.
std::vector<Location> locate_nearby(const Mesh& mesh, const Point& x);

/// A point where two parts of the mesh that share no facet touch or overlap. The same on all ranks. Collective.
std::optional<Point> find_contact(const Mesh& mesh);

/// A point just outside a cell, beside a point of one of its facets. `facet` is a number in the reference cell.
Point just_beyond(const Mesh& mesh, Index cell, int facet, const Point& local);

}  // namespace lobatto::detail
