#include <lobatto/mesh/distribution/piece.hpp>

#include <algorithm>
#include <bit>
#include <map>
#include <numeric>
#include <set>

#include <lobatto/mesh/geometry/lattice.hpp>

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

/// A point that the map of lowest order takes to y. Where the map collapses an edge or face, Newton's step is not
/// unique; a little damping picks the shortest.
Point preimage(Shape shape, const Corners& corners, const Point& y) {
  Point x = reference_cell(shape).centre();
  for (int step = 0; step < 100; ++step) {
    const Image image = vertex_map(shape, corners, x);
    const Point miss = y - image.position;
    if (norm(miss) < 1e-15) break;
    const Matrix3 transposed = transpose(image.jacobian);
    x += inverse(transposed * image.jacobian + (1e-6 + 0.1 * norm(miss)) * identity) * (transposed * miss);
  }
  return x;
}

/// Where the nodes of the outline lie in the reference cell of the piece.
std::vector<Point> nodes_in_piece(const MeshData::Piece& piece, const Outline& outline) {
  const ReferenceCell &given = reference_cell(piece.shape), &cell = reference_cell(outline.shape);
  Corners in_outline{}, in_piece{};
  for (int v = 0; v < given.vertex_count(); ++v) {
    const auto w = std::ranges::find(outline.points, piece.nodes[v]) - outline.points.begin();
    in_outline[v] = cell.vertices[w];
    in_piece[w] = given.vertices[v];
  }

  std::vector<Point> nodes = lattice(outline.shape, piece.order);
  if (piece.nodes.size() < lattice(piece.shape, piece.order).size())
    nodes.resize(serendipity_count(outline.shape, piece.order));
  for (int i = 0; i < std::ssize(nodes); ++i)
    nodes[i] = piece.shape == outline.shape || i < cell.vertex_count()
                   ? vertex_map(outline.shape, in_piece, nodes[i]).position
                   : preimage(piece.shape, in_outline, nodes[i]);
  return nodes;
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

RootCell root_of(const MeshData& data, const MeshData::Piece& piece, const Outline& outline) {
  const ReferenceCell& cell = reference_cell(outline.shape);
  const auto position = [&](Index node) {
    return generate<3>([&](int axis) { return axis < cell.dimension ? data.points[node][axis] : 0; });
  };
  const auto straight = [&](Shape shape, const Index* nodes) {
    Corners vertices{};
    std::transform(nodes, nodes + reference_cell(shape).vertex_count(), vertices.begin(), position);
    return straight_root(shape, 0, 0, vertices);
  };
  RootCell root = straight(outline.shape, outline.points.data());
  if (piece.order == 1) return root;

  RootCell given = straight(piece.shape, piece.nodes.data());
  std::vector<Point> nodes(piece.nodes.size());
  std::ranges::transform(piece.nodes, nodes.begin(), position);
  given.curve(piece.order, std::move(nodes));
  if (given.order == 1) return root;
  if (piece.shape == outline.shape && given.vertices == root.vertices) return given;

  MappedPoints mapped;
  given.map(nodes_in_piece(piece, outline), mapped);
  root.curve(piece.order, std::move(mapped.positions));
  return root;
}

}  // namespace lobatto::detail
