#include <lobatto/mesh/refinement/polytope.hpp>

#include <algorithm>
#include <tuple>

namespace lobatto::detail {
namespace {

/// Keys are the numbers below a prime, which has so many bits.
struct Range {
  int bits;
  Key prime;

  Key mask() const { return (Key{1} << bits) - 1; }
};

constexpr Range full_range{63, (Key{1} << 63) - 25};
Range range = full_range;

Key add(Key a, Key b) { return a + b >= range.prime ? a + b - range.prime : a + b; }

/// The quotient by a small number, modulo the prime.
Key divide(Key a, int divisor) {
  __uint128_t multiple = a;
  while (multiple % divisor != 0) multiple += range.prime;
  return static_cast<Key>(multiple / divisor);
}

/// A permutation of the numbers with so many bits. Inverting both factors and swapping them inverts it.
Key scramble(Key x, Key first, Key second, const Range& within) {
  const int half = (within.bits + 1) / 2;
  x = ((x ^ (x >> half)) * first) & within.mask();
  x = ((x ^ (x >> half)) * second) & within.mask();
  return x ^ (x >> half);
}

/// Keeps small ids from the permutation's fixed point at zero.
constexpr Key salt = 0x1e3779b97f4a7c15;

// Repeating a permutation until it lands below the prime makes a permutation of those numbers.
Key permuted(Key x, const Range& within) {
  do x = scramble(x ^ (salt & within.mask()), 0x3f58476d1ce4e5b9, 0x14d049bb133111eb, within);
  while (x >= within.prime);
  return x;
}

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

Key key_count() { return range.prime; }

NarrowKeys::NarrowKeys(Key prime) { range = {static_cast<int>(std::bit_width(prime)), prime}; }
NarrowKeys::~NarrowKeys() { range = full_range; }

Key key_of(GlobalId id) { return permuted(id, range); }

GlobalId id_of(Key key) {
  do key = scramble(key, 0x319642b2d24d8ec3, 0x16de1b173f119089, range) ^ (salt & range.mask());
  while (key >= range.prime);
  return static_cast<GlobalId>(key);
}

Key midpoint(Key a, Key b) {
  const Key sum = add(a, b);
  return (sum % 2 == 0 ? sum : sum + range.prime) / 2;
}

Key reflection(Key a, Key centre) { return add(add(centre, centre), range.prime - a); }

Key edge_name(Key a, Key b) { return midpoint(permuted(a, range), permuted(b, range)); }

Node midpoint(const Node& a, const Node& b) {
  return {midpoint(a.key, b.key), 0.5 * (a.corner + b.corner), 0.5 * (a.position + b.position), a.support | b.support};
}

Node between(const Node& from, const Node& to, int parts) {
  return {add(from.key, divide(add(to.key, range.prime - from.key), parts)),
          from.corner + (to.corner - from.corner) / parts, from.position + (to.position - from.position) / parts,
          from.support | to.support};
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

GlobalId Polytope::id() const {
  Key sum = 0;
  for (const Node& node : vertices()) sum += permuted(node.key, full_range);
  return static_cast<GlobalId>(permuted(sum >> 2, full_range) | 1);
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
