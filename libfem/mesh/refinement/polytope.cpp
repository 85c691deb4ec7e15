#include <lobatto/mesh/refinement/polytope.hpp>

#include <algorithm>
#include <tuple>

namespace lobatto::detail {
namespace {

constexpr Key low_63_bits = (Key{1} << 63) - 1;
constexpr Key prime = low_63_bits - 24;

constexpr Key add(Key a, Key b) { return a + b >= prime ? a + b - prime : a + b; }

/// The quotient by a small number, modulo the prime.
constexpr Key divide(Key a, int divisor) {
  __uint128_t multiple = a;
  while (multiple % divisor != 0) multiple += prime;
  return static_cast<Key>(multiple / divisor);
}

/// A permutation of the 63-bit numbers. Inverting both factors and swapping them inverts it.
constexpr Key scramble(Key x, Key first, Key second) {
  x = ((x ^ (x >> 32)) * first) & low_63_bits;
  x = ((x ^ (x >> 32)) * second) & low_63_bits;
  return x ^ (x >> 32);
}

/// Keeps small ids from the permutation's fixed point at zero.
constexpr Key salt = 0x1e3779b97f4a7c15;

using Carriers = std::array<std::uint8_t, 1 << max_cell_vertices>;

Carriers make_carriers(const ReferenceCell& cell) {
  Carriers carriers{};
  for (int e = cell.interior(); e >= 0; --e) {
    unsigned own = 0;
    for (const int v : cell.entities[e].vertices) own |= 1U << v;
    for (unsigned vertices = 0; vertices < carriers.size(); ++vertices)
      if ((vertices & ~own) == 0) carriers[vertices] = e;
  }
  return carriers;
}

/// Lengths within 0.03% of one another mostly share a rung, and no round number lies near a step.
auto length_rank(const Node& a, const Node& b) {
  const Point d = a.position - b.position;
  return std::tuple(std::floor(1024 * std::log2(dot(d, d)) + 0.371), midpoint(a.key, b.key));
}

}  // namespace

// Repeating a permutation until it lands below the prime makes a permutation of those numbers.
Key key_of(GlobalId id) {
  Key x = id;
  do x = scramble(x ^ salt, 0x3f58476d1ce4e5b9, 0x14d049bb133111eb);
  while (x >= prime);
  return x;
}

GlobalId id_of(Key key) {
  do key = scramble(key, 0x319642b2d24d8ec3, 0x16de1b173f119089) ^ salt;
  while (key >= prime);
  return static_cast<GlobalId>(key);
}

Key midpoint(Key a, Key b) {
  const Key sum = add(a, b);
  return (sum % 2 == 0 ? sum : sum + prime) / 2;
}

Key reflection(Key a, Key centre) { return add(add(centre, centre), prime - a); }

Node midpoint(const Node& a, const Node& b) {
  return {midpoint(a.key, b.key), 0.5 * (a.corner + b.corner), 0.5 * (a.position + b.position), a.support | b.support};
}

Node between(const Node& from, const Node& to, int parts) {
  return {add(from.key, divide(add(to.key, prime - from.key), parts)), from.corner + (to.corner - from.corner) / parts,
          from.position + (to.position - from.position) / parts, from.support | to.support};
}

Polytope::Polytope(Shape shape, std::initializer_list<Node> vertices) : shape(shape) {
  std::ranges::copy(vertices, nodes.begin());
}

Polytope Polytope::entity(int number) const {
  const ReferenceEntity& entity = reference().entities[number];
  Polytope result;
  result.shape = entity.shape;
  for (int v = 0; v < std::ssize(entity.vertices); ++v) result.nodes[v] = nodes[entity.vertices[v]];
  return result;
}

Node Polytope::centre() const {
  if (shape == Shape::line) return midpoint(nodes[0], nodes[1]);
  // Summed from the first vertex, so that a coordinate that all share is kept exactly.
  const Node& first = nodes[0];
  Node sum;
  for (const Node& node : vertices())
    sum = {add(sum.key, node.key), sum.corner + (node.corner - first.corner),
           sum.position + (node.position - first.position), sum.support | node.support};
  const int count = reference().vertex_count();
  return {divide(sum.key, count), first.corner + sum.corner / count, first.position + sum.position / count,
          sum.support};
}

bool Polytope::has(Key key) const {
  return std::ranges::any_of(vertices(), [&](const Node& node) { return node.key == key; });
}

unsigned Polytope::support() const {
  unsigned all = 0;
  for (const Node& node : vertices()) all |= node.support;
  return all;
}

int carrier(Shape shape, unsigned vertices) {
  static const auto tables = [] {
    std::array<Carriers, static_cast<int>(Shape::pyramid) + 1> all{};
    for (int s = 0; s < std::ssize(all); ++s) all[s] = make_carriers(reference_cell(static_cast<Shape>(s)));
    return all;
  }();
  return tables[static_cast<int>(shape)][vertices];
}

Polytope cone(const Polytope& base, const Node& apex) {
  constexpr std::array shapes{Shape::line, Shape::triangle, Shape::tetrahedron, Shape::pyramid};
  const int count = base.reference().vertex_count();
  Polytope result = base;
  result.shape = shapes[count - 1];
  result.nodes[count] = apex;
  return result;
}

Polytope extrusion(const Polytope& bottom, const Polytope& top) {
  constexpr std::array shapes{Shape::line, Shape::quadrilateral, Shape::prism, Shape::hexahedron};
  const int count = bottom.reference().vertex_count();
  Polytope result = bottom;
  result.shape = shapes[count - 1];
  std::ranges::copy(top.vertices(), result.nodes.begin() + count);
  if (result.shape == Shape::quadrilateral) std::swap(result.nodes[2], result.nodes[3]);
  return result;
}

bool is_shorter(const Node& a, const Node& b, const Node& c, const Node& d) {
  return length_rank(a, b) < length_rank(c, d);
}

}  // namespace lobatto::detail
