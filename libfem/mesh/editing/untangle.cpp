// An edge from vertex a to b bends by adding 4 l_a l_b d to the maps of its cells, where l are barycentric coordinates.
// That changes a Jacobian by a matrix of rank one, so its determinant is linear in d. With r the determinant over the
// straight cell's, the sum of (1 - r)^4 over the points where r < 1 is convex in d, and is minimised edge by edge.

#include <lobatto/mesh/editing/untangle.hpp>

#include <map>
#include <set>

#include <lobatto/mesh/distribution/piece.hpp>
#include <lobatto/mesh/geometry/lattice.hpp>

namespace lobatto::detail {
namespace {

using Piece = MeshData::Piece;
using Ends = std::pair<Index, Index>;

constexpr double fair = 0.25;   // A cell is worked on while its r falls below this.
constexpr double valid = 0.02;  // The least r at the samples that leaves a margin for the points between them.

int dimension_of(const Piece& piece) { return reference_cell(piece.shape).dimension; }

int dimension_of(const MeshData& mesh) {
  int dimension = 0;
  for (const Piece& piece : mesh.pieces) dimension = std::max(dimension, dimension_of(piece));
  return dimension;
}

RootCell map_of(const MeshData& mesh, const Piece& piece) { return root_of(mesh, piece, outline(piece).value()); }

bool is_proper(const Piece& piece) {
  const auto found = outline(piece);
  return found && found->shape == piece.shape;
}

const std::vector<Point>& samples(const Piece& piece) { return lattice(piece.shape, piece.order + 3); }

Matrix3 outer(const Point& a, const Point& b) { return {a[0] * b, a[1] * b, a[2] * b}; }

/// The derivative of the determinant.
Matrix3 cofactors(const Matrix3& a) { return {cross(a[1], a[2]), cross(a[2], a[0]), cross(a[0], a[1])}; }

/// The map of a cell at its samples.
struct Cell {
  std::vector<Matrix3> jacobians;
  std::vector<double> straight;  ///< The determinants of the straight cell.

  Cell(const MeshData& mesh, const Piece& piece) {
    const RootCell root = map_of(mesh, piece);
    MappedPoints curved, flat;
    root.map_lasting(samples(piece), curved);
    VertexMap(root.shape, root.vertices)(samples(piece), flat);
    jacobians = std::move(curved.jacobians);
    for (std::size_t q = 0; q < jacobians.size(); ++q) {
      for (int axis = dimension_of(piece); axis < 3; ++axis)
        jacobians[q][axis][axis] = flat.jacobians[q][axis][axis] = 1;
      straight.push_back(determinant(flat.jacobians[q]));
    }
  }

  double least_ratio() const {
    double least = 1;
    for (std::size_t q = 0; q < straight.size(); ++q) least = std::min(least, determinant(jacobians[q]) / straight[q]);
    return least;
  }
};

/// Carries the shifts of a cell's edges into those of its other nodes that have none yet.
void blend_inwards(const Piece& piece, std::map<Index, Point>& shifts) {
  std::vector<Point> on_edges(serendipity_count(piece.shape, piece.order));
  for (std::size_t n = 0; n < on_edges.size(); ++n)
    if (shifts.contains(piece.nodes[n])) on_edges[n] = shifts.at(piece.nodes[n]);
  if (std::ranges::count(on_edges, Point{}) == std::ssize(on_edges)) return;
  RootCell field{piece.shape};
  field.curve(piece.order, on_edges);
  MappedPoints mapped;
  field.map_lasting(lattice(piece.shape, piece.order), mapped);
  for (std::size_t n = on_edges.size(); n < piece.nodes.size(); ++n)
    shifts.try_emplace(piece.nodes[n], mapped.positions[n]);
}

class Untangler {
 public:
  explicit Untangler(MeshData& mesh) : mesh_(mesh), dimension_(dimension_of(mesh)), cells_at_(mesh.points.size()) {
    for (Index p = 0; p < std::ssize(mesh.pieces); ++p) {
      const Piece& piece = mesh.pieces[p];
      if (!is_proper(piece)) continue;
      for (const Index v : vertices(p)) cells_at_[v].push_back(p);
      if (dimension_of(piece) == dimension_ && !map_of(mesh, piece).is_straight()) curved_.push_back(p);
    }
  }

  Index run() {
    for (const Index p : curved_)
      if (cell(p).least_ratio() >= fair) cells_.erase(p);
    relax();
    move_nodes();
    return static_cast<Index>(
        std::ranges::count_if(cells_, [](const auto& entry) { return entry.second.least_ratio() < valid; }));
  }

 private:
  struct Edge {
    std::vector<Index> cells;
    Matrix3 freedom;  ///< The projection onto the directions in which it may bend.
    Point bulge;
  };

  std::span<const Index> vertices(Index p) const {
    return std::span(mesh_.pieces[p].nodes).first(reference_cell(mesh_.pieces[p].shape).vertex_count());
  }
  double length(const Ends& ends) const { return norm(mesh_.points[ends.first] - mesh_.points[ends.second]); }

  /// The cells, and the pieces of lower dimension, that have all these vertices.
  std::vector<Index> pieces_with(const std::vector<Index>& corners) const {
    std::vector<Index> found = cells_at_[corners[0]];
    std::erase_if(found, [&](Index p) {
      return std::ranges::any_of(corners, [&](Index v) { return std::ranges::count(vertices(p), v) == 0; });
    });
    return found;
  }

  Cell& cell(Index p) { return cells_.try_emplace(p, mesh_, mesh_.pieces[p]).first->second; }

  /// The unit normal of a facet of a simplex, if all of its nodes lie in one plane.
  std::optional<Point> plane_of(Index p, const ReferenceEntity& facet) const {
    const Piece& piece = mesh_.pieces[p];
    const auto corner = [&](int i) { return mesh_.points[piece.nodes[facet.vertices[i]]]; };
    const Point along = corner(1) - corner(0),
                normal = cross(along, dimension_ == 3 ? corner(2) - corner(0) : identity[2]);
    const Point& origin = reference_cell(piece.shape).vertices[facet.vertices[0]];
    for (std::size_t n = 0; n < piece.nodes.size(); ++n)
      if (std::abs(dot(facet.normal, lattice(piece.shape, piece.order)[n] - origin)) < 1e-9 &&
          std::abs(dot(normal, mesh_.points[piece.nodes[n]] - corner(0))) > 1e-8 * norm(normal) * norm(along))
        return {};
    return normal / norm(normal);
  }

  /// An edge of a 3D mesh may bend within a flat face, unless it parts two groups there.
  Matrix3 freedom_of(const Ends& ends, const std::vector<Index>& cells) const {
    std::optional<Point> plane;
    std::set<std::vector<int>> face_groups;
    for (const Index p : cells) {
      const ReferenceCell& reference = reference_cell(mesh_.pieces[p].shape);
      for (int f = reference.first_facet(); f < reference.interior(); ++f) {
        std::vector<Index> corners;
        for (const int v : reference.entities[f].vertices) corners.push_back(vertices(p)[v]);
        if (std::ranges::count(corners, ends.first) + std::ranges::count(corners, ends.second) < 2) continue;
        std::vector<int> groups;
        int alike = 0;
        for (const Index other : pieces_with(corners)) {
          if (dimension_of(mesh_.pieces[other]) < dimension_)
            groups = mesh_.pieces[other].groups;
          else if (mesh_.pieces[other].groups == mesh_.pieces[p].groups)
            ++alike;
        }
        if (alike == 2 && groups.empty()) continue;
        const std::optional<Point> normal = plane_of(p, reference.entities[f]);
        face_groups.insert(groups);
        if (dimension_ < 3 || !normal || face_groups.size() > 1 || (plane && norm(cross(*plane, *normal)) > 1e-7))
          return {};
        plane = normal;
      }
    }
    return plane ? identity - outer(*plane, *plane) : identity;
  }

  Edge& edge(const Ends& ends) {
    const auto [entry, is_new] = edges_.try_emplace(ends);
    Edge& found = entry->second;
    if (!is_new) return found;
    bool is_named = false, is_among_simplices = true;
    for (const Index p : pieces_with({ends.first, ends.second})) {
      const ReferenceCell& reference = reference_cell(mesh_.pieces[p].shape);
      is_named = is_named || reference.dimension == 1;
      if (reference.dimension < dimension_) continue;
      is_among_simplices = is_among_simplices && reference.is_simplex();
      found.cells.push_back(p);
    }
    if (!is_named && is_among_simplices) found.freedom = freedom_of(ends, found.cells);
    return found;
  }

  /// The function 4 l_a l_b at a point of a cell.
  Jet bubble(Index p, const Ends& ends, const Point& at) const {
    const auto l = vertex_functions(mesh_.pieces[p].shape, at);
    const auto of = [&](Index v) { return l[std::ranges::find(vertices(p), v) - vertices(p).begin()]; };
    return 4.0 * of(ends.first) * of(ends.second);
  }

  /// One step of Newton's method. A weak spring holds the edge in the directions that the determinants do not feel.
  void improve(const Ends& ends) {
    Edge& bent = edge(ends);
    if (trace(bent.freedom) == 0) return;
    Matrix3 hessian = identity / std::pow(length(ends), 2);
    Point gradient = hessian * bent.bulge;
    std::vector<Point> slopes;
    for (const Index p : bent.cells) {
      const Cell& at = cell(p);
      for (std::size_t q = 0; q < at.straight.size(); ++q) {
        slopes.push_back(bubble(p, ends, samples(mesh_.pieces[p])[q]).slope);
        const double lack = 1 - determinant(at.jacobians[q]) / at.straight[q];
        if (lack <= 0) continue;
        const Point rise = cofactors(at.jacobians[q]) * slopes.back() / at.straight[q];
        gradient -= 4 * std::pow(lack, 3) * rise;
        hessian += 12 * lack * lack * outer(rise, rise);
      }
    }
    const Matrix3& free = bent.freedom;
    const Point step = -(inverse(free * hessian * free + trace(hessian) * (identity - free)) * (free * gradient));
    if (!std::isfinite(norm(step))) return;
    bent.bulge += step;
    auto slope = slopes.begin();
    for (const Index p : bent.cells)
      for (Matrix3& jacobian : cell(p).jacobians) jacobian += outer(step, *slope++);
  }

  void relax() {
    constexpr int sweeps = 60;
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      std::set<Ends> active;
      for (const auto& entry : cells_) {
        if (entry.second.least_ratio() >= fair) continue;
        for (const Index a : vertices(entry.first))
          for (const Index b : vertices(entry.first))
            if (a < b) active.emplace(a, b);
      }
      for (const Ends& ends : active) improve(ends);
    }
  }

  void move_nodes() {
    std::map<Index, Point> shifts;
    for (const auto& [ends, bent] : edges_) {
      if (bent.bulge == Point{}) continue;
      std::map<Index, double> weights;
      for (const Index p : bent.cells) {
        const Piece& piece = mesh_.pieces[p];
        for (std::size_t n = 0; n < piece.nodes.size(); ++n)
          weights[piece.nodes[n]] = bubble(p, ends, lattice(piece.shape, piece.order)[n]).value;
      }
      for (const auto& [node, weight] : weights) shifts[node] += weight * bent.bulge;
    }
    for (const auto& [node, shift] : shifts) mesh_.points[node] += shift;
  }

  MeshData& mesh_;
  int dimension_;
  std::vector<std::vector<Index>> cells_at_;  ///< By vertex, with the pieces of lower dimension.
  std::vector<Index> curved_;
  std::map<Index, Cell> cells_;  ///< The poor ones and their neighbours.
  std::map<Ends, Edge> edges_;
};

}  // namespace

Index untangle(MeshData& mesh) { return Untangler(mesh).run(); }

Departure straighten_tangled(MeshData& mesh) {
  constexpr int rounds = 40;
  const std::vector<Point> given = mesh.points;
  const int dimension = dimension_of(mesh);
  std::vector<const Piece*> cells;
  for (const Piece& piece : mesh.pieces)
    if (dimension_of(piece) == dimension && is_proper(piece)) cells.push_back(&piece);

  std::vector<const Piece*> suspects = cells;
  for (int round = 0; round < rounds && !suspects.empty(); ++round) {
    std::map<Index, Point> shifts;
    for (const Piece* piece : suspects) {
      if (Cell(mesh, *piece).least_ratio() >= (round == 0 ? 2 : 5) * valid) continue;
      const VertexMap straight(piece->shape, map_of(mesh, *piece).vertices);
      for (std::size_t n = reference_cell(piece->shape).vertex_count(); n < piece->nodes.size(); ++n)
        shifts[piece->nodes[n]] =
            0.3 * (straight(lattice(piece->shape, piece->order)[n]).position - mesh.points[piece->nodes[n]]);
    }
    suspects = cells;
    std::erase_if(suspects, [&](const Piece* piece) {
      return std::ranges::none_of(piece->nodes, [&](Index node) { return shifts.contains(node); });
    });
    for (const Piece* piece : suspects) blend_inwards(*piece, shifts);
    for (const auto& [node, shift] : shifts) mesh.points[node] += shift;
  }
  Departure furthest;
  for (std::size_t node = 0; node < given.size(); ++node)
    if (const double distance = norm(mesh.points[node] - given[node]); distance > furthest.distance)
      furthest = {distance, given[node]};
  return furthest;
}

bool has_curved_cells(const MeshData& mesh) {
  return std::ranges::any_of(mesh.pieces, [&](const Piece& piece) {
    return piece.order > 1 && is_proper(piece) && !map_of(mesh, piece).is_straight();
  });
}

}  // namespace lobatto::detail
