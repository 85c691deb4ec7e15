#pragma once

#include <array>
#include <cstdint>
#include <initializer_list>
#include <span>
#include <vector>

#include <lobatto/core/index.hpp>
#include <lobatto/element/reference_cell.hpp>

namespace lobatto::detail {

/// A vertex's id, scrambled into the integers modulo the prime 2^63 - 25. A vertex that refinement makes is a rational
/// combination of older ones, and its key is the same combination of their keys. So all cells and ranks give it the
/// same id without a word between them, by whichever cuts they reach it.
using Key = std::uint64_t;

Key key_of(GlobalId id);
GlobalId id_of(Key key);
Key midpoint(Key a, Key b);
/// The b for which `centre` is midpoint(a, b).
Key reflection(Key a, Key centre);
/// A key for an edge. Unlike its midpoint, it tells edges apart that cross there.
Key edge_name(Key a, Key b);

/// The prime.
Key key_count();

/// For tests: while it lives, a smaller prime takes the place of that one, so that keys collide. Ids must lie below it.
struct NarrowKeys {
  explicit NarrowKeys(Key prime);
  NarrowKeys(const NarrowKeys&) = delete;
  NarrowKeys& operator=(const NarrowKeys&) = delete;
  ~NarrowKeys();
};

/// A vertex of a cell that is being cut.
struct Node {
  Key key = 0;
  Point corner;          ///< In the reference cell of the root.
  Point position;        ///< In space, as if edges were straight. It places the cells that are straight.
  unsigned support = 0;  ///< A bit for each vertex of the parent that it is combined from.
};

Node midpoint(const Node& a, const Node& b);
/// The point that lies one part in `parts` along the way.
Node between(const Node& from, const Node& to, int parts);

/// A cell, or an entity of one, as its vertices in the order of its reference cell.
struct Polytope {
  Shape shape = Shape::point;
  std::array<Node, max_cell_vertices> nodes;

  Polytope() = default;
  Polytope(Shape shape, std::initializer_list<Node> vertices);

  const ReferenceCell& reference() const { return reference_cell(shape); }
  std::span<const Node> vertices() const { return std::span(nodes).first(reference().vertex_count()); }
  const Node& operator[](int vertex) const { return nodes[vertex]; }

  Polytope entity(int number) const;
  /// The mean of the vertices.
  Node centre() const;
  /// A positive hash of the set of vertices, so that it does not matter by which cuts a cell came about.
  GlobalId id() const;
  bool has(Key key) const;
  /// The union of the vertices' supports.
  unsigned support() const;
};

using Polytopes = std::vector<Polytope>;

/// The number of the least entity of a reference cell that has all the vertices whose bits are set.
int carrier(Shape shape, unsigned vertices);

/// The segment, triangle, tetrahedron or pyramid over a base.
Polytope cone(const Polytope& base, const Node& apex);
/// The segment, quadrilateral, prism or hexahedron between two polytopes of one shape.
Polytope extrusion(const Polytope& bottom, const Polytope& top);

/// An order of segments by length, in which keys settle what round-off would.
bool is_shorter(const Node& a, const Node& b, const Node& c, const Node& d);

}  // namespace lobatto::detail
