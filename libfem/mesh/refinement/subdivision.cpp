#include <lobatto/mesh/refinement/subdivision.hpp>

#include <algorithm>

#include <lobatto/mesh/topology/cell_position.hpp>

namespace lobatto::detail {
namespace {

/// The child at a vertex, whose other vertices are the centres of the entities round that one.
Polytope corner_child(const Polytope& cell, int vertex) {
  Polytope child = cell;
  for (int other = 0; other < cell.reference().vertex_count(); ++other)
    child.nodes[other] = cell.entity(carrier(cell.shape, (1U << vertex) | (1U << other))).centre();
  return child;
}

Polytope middle_triangle(const Node& a, const Node& b, const Node& c) {
  return {Shape::triangle, {midpoint(b, c), midpoint(c, a), midpoint(a, b)}};
}

/// What the corners leave of a tetrahedron, as four tetrahedra round its shortest diagonal.
void add_octahedron(const Polytope& cell, Polytopes& children) {
  using Diagonal = std::array<Node, 2>;
  std::array<Diagonal, 3> diagonals;
  for (int k = 0; k < 3; ++k)
    diagonals[k] = {midpoint(cell[3], cell[k]), midpoint(cell[(k + 1) % 3], cell[(k + 2) % 3])};
  // All three have one midpoint, so a tie is settled by their ends.
  std::ranges::sort(diagonals, {}, [](const Diagonal& d) { return std::min(d[0].key, d[1].key); });
  std::iter_swap(diagonals.begin(), std::ranges::min_element(diagonals, [](const Diagonal& a, const Diagonal& b) {
                   return is_shorter(a[0], a[1], b[0], b[1]);
                 }));
  for (const Node& a : diagonals[1])
    for (const Node& b : diagonals[2])
      children.push_back({Shape::tetrahedron, {diagonals[0][0], diagonals[0][1], a, b}});
}

void add_prism_core(const Polytope& cell, Polytopes& children) {
  const Polytope waist =
      middle_triangle(midpoint(cell[0], cell[3]), midpoint(cell[1], cell[4]), midpoint(cell[2], cell[5]));
  children.push_back(extrusion(middle_triangle(cell[0], cell[1], cell[2]), waist));
  children.push_back(extrusion(waist, middle_triangle(cell[3], cell[4], cell[5])));
}

/// A pyramid that stands on its apex, and a tetrahedron on each of its sides.
void add_pyramid_core(const Polytope& cell, Polytopes& children) {
  const Node foot = midpoint(midpoint(cell[0], cell[1]), midpoint(cell[2], cell[3]));
  const auto up = [&](int v) { return midpoint(cell[v], cell[4]); };
  children.push_back({Shape::pyramid, {up(2), up(1), up(0), up(3), foot}});
  for (int v = 0; v < 4; ++v) children.push_back(cone(middle_triangle(cell[v], cell[(v + 1) % 4], cell[4]), foot));
}

Polytope shrunk(Polytope polytope, const Node& centre) {
  for (int v = 0; v < polytope.reference().vertex_count(); ++v)
    if (polytope[v].key != centre.key) polytope.nodes[v] = between(centre, polytope[v], grading_parts);
  return polytope;
}

bool contains(const std::vector<int>& vertices, int vertex) { return std::ranges::count(vertices, vertex) > 0; }

/// The facet at the end `from` of an edge, starting at that vertex.
Polytope end_facet(const Polytope& cell, int from, int to) {
  const ReferenceCell& reference = cell.reference();
  int f = reference.first_facet();
  while (!contains(reference.entities[f].vertices, from) || contains(reference.entities[f].vertices, to)) ++f;
  Polytope facet = cell.entity(f);
  const auto nodes = std::span(facet.nodes).first(facet.vertices().size());
  std::ranges::rotate(nodes, std::ranges::find(nodes, cell[from].key, &Node::key));
  return facet;
}

/// The facets at both ends of an edge, with matching vertices on the same facets along the edge.
std::array<Polytope, 2> end_facets(const Polytope& cell, int edge) {
  const std::vector<int>& ends = cell.reference().entities[edge].vertices;
  std::array facets{end_facet(cell, ends[0], ends[1]), end_facet(cell, ends[1], ends[0])};
  unsigned side = 0;
  for (int v = 0; v < cell.reference().vertex_count(); ++v)
    if (contains(ends, v) || cell[v].key == facets[0][1].key || cell[v].key == facets[1][1].key) side |= 1U << v;
  if (carrier(cell.shape, side) == cell.reference().interior())
    std::ranges::reverse(std::span(facets[1].nodes).subspan(1, facets[1].vertices().size() - 1));
  return facets;
}

/// A face without its repeated vertices. It is a point if no area is left.
Polytope without_repeats(const Polytope& quadrilateral) {
  Polytope face;
  int count = 0;
  for (int v = 0; v < 4; ++v)
    if (quadrilateral[v].key != quadrilateral[(v + 1) % 4].key) face.nodes[count++] = quadrilateral[v];
  face.shape = count == 4 ? Shape::quadrilateral : count == 3 ? Shape::triangle : Shape::point;
  return face;
}

/// The hexahedron between two quadrilaterals, whose vertices 0 and 1 may coincide.
void add_collapsed(const Polytope& a, const Polytope& b, Polytopes& children) {
  const int repeats = static_cast<int>(a[0].key == b[0].key) + static_cast<int>(a[1].key == b[1].key);
  const Polytope hexahedron = extrusion(a, b);
  if (repeats == 0) return children.push_back(hexahedron);
  if (repeats == 2) return children.push_back({Shape::prism, {a[0], a[3], b[3], a[1], a[2], b[2]}});
  for (int f = hexahedron.reference().first_facet(); f < hexahedron.reference().interior(); ++f)
    children.push_back(cone(without_repeats(hexahedron.entity(f)), hexahedron.centre()));
}

bool has_plane_faces(const Polytope& cell) {
  for (int f = cell.reference().first[2]; f < cell.reference().first[3]; ++f) {
    const Polytope face = cell.entity(f);
    if (face.shape == Shape::triangle) continue;
    const auto is_tiny = [&](const Node& node) { return norm(node.corner - face[0].corner) < tiny_extent; };
    const auto place = std::ranges::all_of(face.vertices(), is_tiny) ? &Node::position : &Node::corner;
    const Point a = face[1].*place - face[0].*place, b = face[3].*place - face[0].*place;
    const Point normal = cross(a, b), across = face[2].*place - face[0].*place;
    if (std::abs(dot(normal, across)) > 1e-4 * norm(normal) * std::min(norm(a), norm(b))) return false;
  }
  return true;
}

}  // namespace

Polytopes subdivide(const Polytope& cell) {
  Polytopes children;
  children.reserve(10);
  for (int v = 0; v < cell.reference().vertex_count(); ++v) children.push_back(corner_child(cell, v));
  if (cell.shape == Shape::triangle) children.push_back(middle_triangle(cell[0], cell[1], cell[2]));
  if (cell.shape == Shape::tetrahedron) add_octahedron(cell, children);
  if (cell.shape == Shape::prism) add_prism_core(cell, children);
  if (cell.shape == Shape::pyramid) add_pyramid_core(cell, children);
  return children;
}

Polytopes bisect(const Polytope& simplex, int edge) {
  const std::vector<int>& ends = simplex.reference().entities[edge].vertices;
  Polytopes halves(2, simplex);
  halves[0].nodes[ends[1]] = halves[1].nodes[ends[0]] = midpoint(simplex[ends[0]], simplex[ends[1]]);
  return halves;
}

int longest_edge(const Polytope& cell) {
  const ReferenceCell& reference = cell.reference();
  int longest = reference.first[1];
  for (int e = longest + 1; e < reference.first[2]; ++e) {
    const auto &a = reference.entities[longest].vertices, &b = reference.entities[e].vertices;
    if (is_shorter(cell[a[0]], cell[a[1]], cell[b[0]], cell[b[1]])) longest = e;
  }
  return longest;
}

Polytopes halve(const Polytope& cell, int edge) {
  const ReferenceCell& reference = cell.reference();
  const Point axis = reference.tangent(edge, 0);
  Polytopes halves(2, cell);
  int moved = 0;
  for (int e = reference.first[1]; e < reference.first[2]; ++e) {
    const Point tangent = reference.tangent(e, 0);
    if (tangent != axis && tangent != -axis) continue;
    const std::vector<int>& ends = reference.entities[e].vertices;
    const int high = tangent == axis ? 1 : 0;
    halves[0].nodes[ends[high]] = halves[1].nodes[ends[1 - high]] = midpoint(cell[ends[0]], cell[ends[1]]);
    moved += 2;
  }
  return moved == reference.vertex_count() ? halves : Polytopes();
}

Polytopes triangulate_at(const Polytope& cell, const std::vector<Point>& points, double diameter) {
  if (cell.shape != Shape::quadrilateral) return {};
  // A graded mesh has vertices closer to the point than any tolerance that follows from the diameter.
  const double tolerance = std::min(1e-8 * diameter, 1e-3 * norm(cell[2].position - cell[0].position));
  const auto apex = std::ranges::find_if(cell.vertices(), [&](const Node& node) {
    return std::ranges::any_of(points, [&](const Point& x) { return norm(x - node.position) <= tolerance; });
  });
  if (apex == cell.vertices().end()) return {};
  const auto node = [&](int step) { return cell[static_cast<int>(apex - cell.vertices().begin() + step) % 4]; };
  return {{Shape::triangle, {node(0), node(1), node(2)}}, {Shape::triangle, {node(0), node(2), node(3)}}};
}

Polytopes grade_to_vertex(const Polytope& cell, int vertex) {
  Polytopes children{shrunk(cell, cell[vertex])};
  for (int f = cell.reference().first_facet(); f < cell.reference().interior(); ++f) {
    const Polytope facet = cell.entity(f);
    if (!facet.has(cell[vertex].key)) children.push_back(extrusion(shrunk(facet, cell[vertex]), facet));
  }
  return children;
}

bool can_grade_to_edge(const Polytope& cell, int edge) {
  if (cell.shape == Shape::line) return false;
  if (cell.shape == Shape::pyramid && cell.entity(edge).has(cell[4].key)) return false;
  return std::ranges::all_of(grade_to_edge(cell, edge), has_plane_faces);
}

Polytopes grade_to_edge(const Polytope& cell, int edge) {
  const auto [a, b] = end_facets(cell, edge);
  const Polytope near_a = shrunk(a, a[0]), near_b = shrunk(b, b[0]);
  Polytopes children{extrusion(near_a, near_b)};
  if (cell.shape == Shape::triangle) children.push_back({Shape::triangle, {near_a[1], near_b[1], a[1]}});
  if (cell.shape == Shape::quadrilateral)
    children.push_back({Shape::quadrilateral, {near_a[1], near_b[1], b[1], a[1]}});
  for (int v = 1; v + 1 < a.reference().vertex_count(); ++v)
    add_collapsed({Shape::quadrilateral, {a[v], a[v + 1], near_a[v + 1], near_a[v]}},
                  {Shape::quadrilateral, {b[v], b[v + 1], near_b[v + 1], near_b[v]}}, children);
  return children;
}

bool can_grade_to_face(const Polytope& cell, int face) {
  return cell.shape != Shape::pyramid || cell.reference().entities[face].shape == Shape::quadrilateral;
}

Polytopes grade_to_face(const Polytope& cell, int face) {
  const ReferenceCell& reference = cell.reference();
  const std::vector<int>& vertices = reference.entities[face].vertices;
  Polytope rest = cell;
  for (int e = reference.first[1]; e < reference.first[2]; ++e) {
    const std::vector<int>& ends = reference.entities[e].vertices;
    for (const int end : {0, 1})
      if (contains(vertices, ends[end]) && !contains(vertices, ends[1 - end]))
        rest.nodes[ends[end]] = between(cell[ends[end]], cell[ends[1 - end]], grading_parts);
  }
  return {extrusion(cell.entity(face), rest.entity(face)), rest};
}

}  // namespace lobatto::detail
