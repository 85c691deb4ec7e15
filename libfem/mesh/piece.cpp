#include <lobatto/mesh/piece.hpp>

#include <algorithm>
#include <bit>
#include <map>
#include <numeric>
#include <set>

namespace lobatto::detail {
namespace {

/// For each vertex of a shape, a number from 0 on that is the same for those which coincide.
using Pattern = std::array<int, max_cell_vertices>;

/// The edges and faces that keep their dimension, as sets of those numbers.
std::multiset<unsigned> surviving_facets(const ReferenceCell& cell, const Pattern& pattern) {
  std::multiset<unsigned> facets;
  for (int f = cell.first_facet(); f < cell.interior(); ++f) {
    unsigned mask = 0;
    for (const int v : cell.entities[f].vertices) mask |= 1U << pattern[v];
    if (std::popcount(mask) >= cell.dimension) facets.insert(mask);
  }
  return facets;
}

std::set<unsigned> surviving_edges(const ReferenceCell& cell, const Pattern& pattern) {
  std::set<unsigned> edges;
  for (int e = cell.first[1]; e < cell.first[2]; ++e) {
    const int a = pattern[cell.entities[e].vertices[0]], b = pattern[cell.entities[e].vertices[1]];
    if (a != b) edges.insert(1U << a | 1U << b);
  }
  return edges;
}

/// The shape with `count` vertices and an order of the numbers in which it has the same edges and facets.
std::optional<Outline> match(Shape shape, const Pattern& pattern, int count) {
  const ReferenceCell& given = reference_cell(shape);
  if (count <= 2) return Outline{count == 1 ? Shape::point : Shape::line, {0, 1}};
  const auto facets = surviving_facets(given, pattern);
  const auto edges = surviving_edges(given, pattern);
  for (const Shape lower : {Shape::triangle, Shape::tetrahedron, Shape::pyramid, Shape::prism}) {
    const ReferenceCell& cell = reference_cell(lower);
    if (cell.dimension != given.dimension || cell.vertex_count() != count) continue;
    Pattern order{0, 1, 2, 3, 4, 5, 6, 7};
    do {
      if (surviving_facets(cell, order) == facets && surviving_edges(cell, order) == edges)
        return Outline{lower, order};
    } while (std::next_permutation(order.begin(), order.begin() + count));
  }
  return {};
}

}  // namespace

std::optional<Outline> outline(const MeshData::Piece& piece) {
  const int given = reference_cell(piece.shape).vertex_count();
  Outline distinct{piece.shape};
  Pattern pattern{};
  int count = 0;
  for (int v = 0; v < given; ++v) {
    while (pattern[v] < count && distinct.points[pattern[v]] != piece.nodes[v]) ++pattern[v];
    if (pattern[v] == count) distinct.points[count++] = piece.nodes[v];
  }
  if (count == given) return distinct;

  thread_local std::map<std::pair<Shape, Pattern>, std::optional<Outline>> known;
  const auto [entry, fresh] = known.try_emplace({piece.shape, pattern});
  if (fresh) entry->second = match(piece.shape, pattern, count);
  std::optional<Outline> result = entry->second;
  if (result)
    for (Index& point : result->points) point = distinct.points[point];
  return result;
}

RootCell root_of(const MeshData& data, const MeshData::Piece& /*piece*/, const Outline& outline) {
  const ReferenceCell& cell = reference_cell(outline.shape);
  Corners vertices{};
  for (int v = 0; v < cell.vertex_count(); ++v)
    for (int axis = 0; axis < cell.dimension; ++axis) vertices[v][axis] = data.points[outline.points[v]][axis];
  return straight_root(outline.shape, 0, 0, vertices);
}

}  // namespace lobatto::detail
