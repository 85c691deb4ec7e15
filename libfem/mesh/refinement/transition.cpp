#include <lobatto/mesh/refinement/transition.hpp>

#include <algorithm>
#include <bit>
#include <optional>

#include <lobatto/mesh/refinement/directions.hpp>
#include <lobatto/mesh/refinement/subdivision.hpp>

namespace lobatto::detail {
namespace {

/// Only the parent's own edges count, not those that its tiles add.
bool is_cut(const Node& a, const Node& b, const VertexTest& exists) {
  return std::has_single_bit(a.support) && std::has_single_bit(b.support) && exists(midpoint(a.key, b.key));
}

/// A polygon, turned so that its first side is cut and its last is not.
Polytope from_first_cut(Polytope polygon, const VertexTest& exists) {
  const auto nodes = std::span(polygon.nodes).first(polygon.vertices().size());
  while (!is_cut(nodes[0], nodes[1], exists) || is_cut(nodes.back(), nodes[0], exists))
    std::ranges::rotate(nodes, nodes.begin() + 1);
  return polygon;
}

Polytope triangle(const Node& a, const Node& b, const Node& c) { return {Shape::triangle, {a, b, c}}; }

Polytopes triangle_tiles(const Polytope& t, const VertexTest& exists) {
  const Node m = midpoint(t[0], t[1]), n = midpoint(t[1], t[2]);
  if (!is_cut(t[1], t[2], exists)) return {triangle(t[0], m, t[2]), triangle(m, t[1], t[2])};
  return {triangle(m, t[1], n), {Shape::quadrilateral, {t[0], m, n, t[2]}}};
}

Polytopes quadrilateral_tiles(const Polytope& q, const VertexTest& exists) {
  const Node m = midpoint(q[0], q[1]), n = midpoint(q[1], q[2]);
  if (is_cut(q[2], q[3], exists)) {
    const Polytopes halves = halve(q, q.reference().first[1]);
    Polytopes result = tiles(halves[1], exists);
    result.push_back(halves[0]);
    return result;
  }
  if (!is_cut(q[1], q[2], exists)) return {triangle(q[0], m, q[3]), triangle(m, q[2], q[3]), triangle(m, q[1], q[2])};
  return {triangle(q[0], m, q[3]), triangle(m, n, q[3]), triangle(n, q[2], q[3]), triangle(m, q[1], n)};
}

/// The cones from `apex` over the tiles of the facets that lack it. Nothing unless the other facets are fans round it.
std::optional<Polytopes> cones(const Polytope& cell, const Polytopes& surface, const Node& apex) {
  Polytopes result;
  for (const Polytope& tile : surface) {
    if (carrier(cell.shape, tile.support() | apex.support) == cell.reference().interior())
      result.push_back(cone(tile, apex));
    else if (tile.shape != Shape::triangle || !tile.has(apex.key))
      return std::nullopt;
  }
  return result;
}

/// The extrusions of the tiles of one end, if the cell is cut alike in both ends and not between them.
std::optional<Polytopes> columns(const Polytope& cell, int axis, const VertexTest& exists) {
  if (edges_along(cell.shape, axis).empty()) return std::nullopt;
  const auto [bottom, top] = ends_along(cell, axis);
  const int count = bottom.reference().vertex_count();
  for (int v = 0; v < count; ++v)
    if (is_cut(bottom[v], top[v], exists) ||
        is_cut(bottom[v], bottom[(v + 1) % count], exists) != is_cut(top[v], top[(v + 1) % count], exists))
      return std::nullopt;
  const Polytopes below = tiles(bottom, exists), above = tiles(top, exists);
  Polytopes result;
  for (std::size_t i = 0; i < below.size(); ++i) result.push_back(extrusion(below[i], above[i]));
  return result;
}

Polytopes surface_tiles(const Polytope& cell, const VertexTest& exists) {
  Polytopes surface;
  for (int f = cell.reference().first_facet(); f < cell.reference().interior(); ++f)
    std::ranges::copy(tiles(cell.entity(f), exists), std::back_inserter(surface));
  return surface;
}

}  // namespace

int cut_edge_count(const Polytope& cell, const VertexTest& exists) {
  const ReferenceCell& reference = cell.reference();
  int count = 0;
  for (int e = reference.first[1]; e < reference.first[2]; ++e) {
    const std::vector<int>& ends = reference.entities[e].vertices;
    if (is_cut(cell[ends[0]], cell[ends[1]], exists)) ++count;
  }
  return count;
}

Polytopes tiles(const Polytope& face, const VertexTest& exists) {
  const int cuts = cut_edge_count(face, exists);
  if (cuts == 0) return {face};
  if (cuts == face.reference().first[2] - face.reference().first[1]) return subdivide(face);
  const Polytope turned = from_first_cut(face, exists);
  return face.shape == Shape::triangle ? triangle_tiles(turned, exists) : quadrilateral_tiles(turned, exists);
}

Polytopes transition_cells(const Polytope& cell, const VertexTest& exists) {
  if (cell.reference().dimension < 3) return tiles(cell, exists);
  for (int axis = 0; axis < 3; ++axis)
    if (auto cells = columns(cell, axis, exists)) return std::move(*cells);
  const Polytopes surface = surface_tiles(cell, exists);
  Polytopes fewest;
  for (const Polytope& tile : surface) fewest.push_back(cone(tile, cell.centre()));
  for (const Polytope& tile : surface)
    for (const Node& apex : tile.vertices())
      if (auto cells = cones(cell, surface, apex); cells && cells->size() < fewest.size()) fewest = std::move(*cells);
  return fewest;
}

}  // namespace lobatto::detail
