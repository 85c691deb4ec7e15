#include <lobatto/mesh/editing/poles.hpp>

#include <algorithm>
#include <map>
#include <optional>
#include <set>

#include <lobatto/mesh/geometry/lattice.hpp>
#include <lobatto/mesh/topology/root_cell.hpp>

namespace lobatto::detail {
namespace {

using Piece = MeshData::Piece;
using Key = std::set<Index>;  ///< The vertices of an edge or face.

constexpr double tolerance = 1e-7;  // Of a facet's size, as in CAD.

Point unit(const Point& x) { return x / norm(x); }

/// A sphere round `centre`, or, if it has an axis, a cone with its tip there.
struct Surface {
  Point centre;
  double radius = 0;  ///< Of a cone, at the height 1.
  std::optional<Point> axis;

  Point project(const Point& x) const {
    if (!axis) return centre + radius * unit(x - centre);
    if (x == centre) return x;
    const Point ray = unit(*axis + radius * unit(x - centre - dot(x - centre, *axis) * *axis));
    return centre + dot(x - centre, ray) * ray;
  }
  bool holds(const std::vector<Point>& nodes) const {
    const double size = norm(nodes[1] - nodes[0]);
    return std::ranges::all_of(nodes, [&](const Point& x) { return norm(project(x) - x) < tolerance * size; });
  }
  /// The part t of the shortest way from a to b. On a cone, one of them is the tip.
  Point between(const Point& a, const Point& b, double t) const {
    if (axis) return a + t * (b - a);
    const double angle = 2 * std::asin(norm(b - a) / (2 * radius));
    return project(centre + std::sin((1 - t) * angle) * (a - centre) + std::sin(t * angle) * (b - centre));
  }
};

/// The c for which dot(row, c) is nearest to the value, in the least squares.
Point fit(const std::vector<std::pair<Point, double>>& equations) {
  Matrix3 normal;
  Point right;
  for (const auto& [row, value] : equations) {
    for (int i = 0; i < 3; ++i) normal[i] += row[i] * row;
    right += value * row;
  }
  return inverse(normal) * right;
}

/// For the nodes of a curved triangle, whose vertices come first.
std::optional<Surface> surface_through(const std::vector<Point>& nodes) {
  const Point normal = unit(cross(nodes[1] - nodes[0], nodes[2] - nodes[0]));
  const auto is_level = [&](const Point& x) {
    return std::abs(dot(normal, x - nodes[0])) < 1e-4 * norm(nodes[1] - nodes[0]);
  };
  if (std::ranges::all_of(nodes, is_level)) return {};

  std::vector<std::pair<Point, double>> equations;
  for (const Point& x : nodes) equations.emplace_back(2.0 * (x - nodes[0]), dot(x - nodes[0], x - nodes[0]));
  const Point inward = fit(equations);
  if (const Surface sphere{nodes[0] + inward, norm(inward)}; sphere.holds(nodes)) return sphere;

  for (const Point& tip : std::span(nodes).first(3)) {
    equations.clear();
    for (const Point& x : nodes)
      if (x != tip) equations.emplace_back(unit(x - tip), 1);
    const Point secant = fit(equations);  // Along the axis, and as long as the secant of half the opening.
    if (const Surface cone{tip, std::sqrt(dot(secant, secant) - 1), unit(secant)}; cone.holds(nodes)) return cone;
  }
  return {};
}

/// The weights of the vertices of a tetrahedron at one of its nodes, which sum to its order.
std::array<int, 4> weights_of(const Piece& piece, std::size_t node) {
  const auto l = vertex_functions(piece.shape, lattice(piece.shape, piece.order)[node]);
  std::array<int, 4> weights{};
  for (int v = 0; v < 4; ++v) weights[v] = static_cast<int>(std::lround(piece.order * l[v].value));
  return weights;
}

/// The vertices of the entity that a node lies inside.
Key carrier_of(const Piece& piece, std::size_t node) {
  Key key;
  const auto weights = weights_of(piece, node);
  for (int v = 0; v < 4; ++v)
    if (weights[v] > 0) key.insert(piece.nodes[v]);
  return key;
}

/// At the node `at`, a polynomial that is the Lagrange function of the node `of` on that node's face, and zero on the
/// other faces.
double face_function(const std::array<int, 4>& of, const std::array<int, 4>& at) {
  const double share = at[std::ranges::find(of, 0) - of.begin()] / 3.0;
  double value = 1;
  for (int v = 0; v < 4; ++v)
    for (int j = 0; j < of[v]; ++j) value *= (at[v] + (j > 0 ? share : 0) - j) / (of[v] - j);
  return value;
}

class Smoother {
 public:
  explicit Smoother(MeshData& mesh) : mesh_(mesh) {}

  void run() {
    find_facets();
    for (const auto& [key, facet] : facets_)
      for (const Index left_out : key) {
        Key edge = key;
        edge.erase(left_out);
        facets_at_[edge].push_back(&facet);
      }
    for (const Piece& piece : mesh_.pieces) move_edges(piece);
    for (const Piece& piece : mesh_.pieces)
      if (piece.shape == Shape::tetrahedron) move_the_rest(piece);
  }

 private:
  /// Of the boundary, of an interface, or in a group.
  struct Facet {
    std::vector<const Piece*> cells;
    std::vector<int> groups;
    std::vector<Point> nodes;
    std::optional<Surface> surface;
  };

  void find_facets() {
    for (const Piece& piece : mesh_.pieces) {
      if (piece.shape == Shape::triangle) facets_[{piece.nodes.begin(), piece.nodes.end()}].groups = piece.groups;
      for (int v = 0; piece.shape == Shape::tetrahedron && v < 4; ++v)
        facets_[{piece.nodes[v], piece.nodes[(v + 1) % 4], piece.nodes[(v + 2) % 4]}].cells.push_back(&piece);
    }
    std::erase_if(facets_, [](const auto& entry) {
      const auto& cells = entry.second.cells;
      return cells.empty() ||
             (cells.size() == 2 && cells[0]->groups == cells[1]->groups && entry.second.groups.empty());
    });
    for (auto& [key, facet] : facets_) {
      const Piece& cell = *facet.cells[0];
      for (std::size_t n = 0; n < cell.nodes.size(); ++n)
        if (std::ranges::includes(key, carrier_of(cell, n))) facet.nodes.push_back(mesh_.points[cell.nodes[n]]);
      facet.surface = surface_through(facet.nodes);
    }
  }

  /// The surface that an edge lies well inside, if it may take the shortest way there.
  const Surface* surface_round(const Key& edge) const {
    const auto found = facets_at_.find(edge);
    if (found == facets_at_.end() || found->second.size() != 2) return nullptr;
    const Facet &a = *found->second[0], &b = *found->second[1];
    if (!a.surface || !b.surface || a.groups != b.groups || !a.surface->holds(b.nodes)) return nullptr;
    const auto is_tip = [&](Index v) { return mesh_.points[v] == a.surface->centre; };
    return !a.surface->axis || std::ranges::any_of(edge, is_tip) ? &*a.surface : nullptr;
  }

  /// An arc in equal steps is smooth as it is, and may be a curve of the model.
  void move_edges(const Piece& piece) {
    for (int e = 0; piece.shape == Shape::tetrahedron && e < 6; ++e) {
      const std::vector<int>& ends = reference_cell(piece.shape).entities[4 + e].vertices;
      const Key edge{piece.nodes[ends[0]], piece.nodes[ends[1]]};
      const Surface* surface = moved_.contains(edge) ? nullptr : surface_round(edge);
      if (surface == nullptr) continue;
      const Point a = mesh_.points[piece.nodes[ends[0]]], b = mesh_.points[piece.nodes[ends[1]]];
      const auto inner = std::span(piece.nodes).subspan(4 + e * (piece.order - 1), piece.order - 1);
      const Point normal = cross(b - a, mesh_.points[inner[inner.size() / 2]] - a);
      const auto is_level = [&](Index node) {
        return std::abs(dot(normal, mesh_.points[node] - a)) <= tolerance * norm(b - a) * norm(normal);
      };
      const double first = norm(mesh_.points[inner[0]] - a),
                   second = norm((inner.size() > 1 ? mesh_.points[inner[1]] : b) - mesh_.points[inner[0]]);
      if (!surface->axis && std::abs(first - second) < tolerance * first && std::ranges::all_of(inner, is_level))
        continue;
      for (int i = 1; i < piece.order; ++i) mesh_.points[inner[i - 1]] = surface->between(a, b, 1.0 * i / piece.order);
      moved_.insert(edge);
    }
  }

  /// Faces are blended from their edges, and the inside from the faces.
  void move_the_rest(const Piece& piece) {
    const auto is_stale = [&](const Key& face) {
      for (const Index a : face)
        for (const Index b : face)
          if (a < b && moved_.contains({a, b})) return true;
      return facets_.contains(face) && facets_.at(face).surface.has_value();
    };
    const auto face_from = [&](int v) {
      return Key{piece.nodes[v], piece.nodes[(v + 1) % 4], piece.nodes[(v + 2) % 4]};
    };
    if (std::ranges::none_of(std::array{0, 1, 2, 3}, is_stale, face_from)) return;
    const auto given = static_cast<std::size_t>(serendipity_count(piece.shape, piece.order));
    std::vector<Point> nodes(given);
    for (std::size_t n = 0; n < given; ++n) nodes[n] = mesh_.points[piece.nodes[n]];
    RootCell blend = straight_root(piece.shape, 0, 0, {nodes[0], nodes[1], nodes[2], nodes[3]});
    blend.curve(piece.order, nodes);
    MappedPoints mapped;
    blend.map_lasting(lattice(piece.shape, piece.order), mapped);

    std::size_t inside = given;
    for (; inside < piece.nodes.size() && carrier_of(piece, inside).size() == 3; ++inside) {
      const Key face = carrier_of(piece, inside);
      if (!is_stale(face)) continue;
      const auto facet = facets_.find(face);
      const Point& x = mapped.positions[inside];
      mesh_.points[piece.nodes[inside]] = facet != facets_.end() ? facet->second.surface.value().project(x) : x;
    }
    for (std::size_t n = inside; n < piece.nodes.size(); ++n) {
      Point x = mapped.positions[n];
      for (std::size_t m = given; m < inside; ++m)
        x += face_function(weights_of(piece, m), weights_of(piece, n)) *
             (mesh_.points[piece.nodes[m]] - mapped.positions[m]);
      mesh_.points[piece.nodes[n]] = x;
    }
  }

  MeshData& mesh_;
  std::map<Key, Facet> facets_;
  std::map<Key, std::vector<const Facet*>> facets_at_;  ///< By edge.
  std::set<Key> moved_;
};

}  // namespace

void smooth_poles(MeshData& mesh) {
  const auto suits = [](const Piece& piece) {
    return reference_cell(piece.shape).dimension < 3 || (piece.shape == Shape::tetrahedron && piece.order > 1);
  };
  if (std::ranges::all_of(mesh.pieces, suits) && std::ranges::count(mesh.pieces, Shape::tetrahedron, &Piece::shape) > 0)
    Smoother(mesh).run();
}

}  // namespace lobatto::detail
