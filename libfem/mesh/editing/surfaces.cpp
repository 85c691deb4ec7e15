// The blending function method: vertices, then edges, then faces are taken onto the surfaces, and each carries its
// displacement into the cells round it. Every rank works this out for the entities of its own cells, from the same data
// in the same order, so no message is needed.

#include <fmt/format.h>

#include <optional>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/creation/check.hpp>
#include <lobatto/mesh/creation/matching.hpp>
#include <lobatto/mesh/geometry/lattice.hpp>
#include <lobatto/mesh/geometry/level_sets.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>

namespace lobatto {
namespace detail {
namespace {

constexpr std::array kernel_degrees{6, 12, 20, highest_kernel_degree};

/// The mesh, and the surface of each facet as a position in `levels`, or -1.
struct Boundary {
  Mesh mesh;
  std::vector<LevelSet> levels;
  std::vector<int> surface;
};

/// The vertex of a cell's root that a vertex of the cell is.
int root_corner(const Mesh& mesh, Index cell, Index vertex) {
  const int v = local_entity(mesh, cell, vertex);
  const auto corners = mesh.store().corners[cell];
  const std::vector<Point>& all = reference_cell(mesh.cell_shape(cell)).vertices;
  return corners.empty() ? v : static_cast<int>(std::ranges::find(all, corners[v]) - all.begin());
}

/// A cell's root, seen from the reference cell of one of its edges or faces in the mesh's order of vertices.
class EntityMap {
 public:
  EntityMap(const Mesh& mesh, Index entity, Index cell) : shape_(mesh.entity_shape(entity)) {
    for (const Index vertex : mesh.entity_vertices(entity)) corners_.push_back(root_corner(mesh, cell, vertex));
  }

  const std::vector<int>& corners() const { return corners_; }

  MappedPoints operator()(const RootCell& root, std::vector<Point> local) const {
    Corners in_root{};
    std::ranges::transform(corners_, in_root.begin(), [&](int v) { return reference_cell(root.shape).vertices[v]; });
    const Matrix3 axes = edge_matrix(shape_, in_root);
    for (Point& x : local) x = in_root[0] + axes * x;
    MappedPoints mapped;
    root.map(local, mapped);
    for (Matrix3& jacobian : mapped.jacobians) jacobian = jacobian * axes;
    return mapped;
  }

 private:
  Shape shape_;
  std::vector<int> corners_;
};

Index first_cell(const Mesh& mesh, Index entity) {
  return std::ranges::min(mesh.entity_cells(entity), {}, [&](Index cell) { return mesh.cell_id(cell); });
}

/// The plane of a flat facet that bounds the body or a group of cells, or is in a group itself.
std::optional<LevelSet> plane_of(const Mesh& mesh, Index facet) {
  const auto cells = mesh.entity_cells(facet);
  const std::vector<Label>& labels = mesh.store().labels;
  if (cells.size() == 2 && labels[facet] == 0 && labels[mesh.entity_of(cells[0])] == labels[mesh.entity_of(cells[1])])
    return {};
  const auto vertices = mesh.entity_vertices(facet);
  const Point origin = mesh.position(vertices[0]), along = mesh.position(vertices[1]) - origin;
  Point normal = cross(along, mesh.dimension() == 3 ? mesh.position(vertices[2]) - origin : identity[2]);
  normal = normal / norm(normal);
  const Index cell = first_cell(mesh, facet);
  const EntityMap map(mesh, facet, cell);
  for (const Point& x : map(*mesh.store().cells[cell].root, lattice(mesh.entity_shape(facet), 3)).positions)
    if (std::abs(dot(normal, x - origin)) > 1e-6 * norm(along)) return {};
  return LevelSet(origin, normal);
}

/// What a vertex or edge must lie on: the surfaces of its facets, if any, and then the planes of its other facets.
std::vector<LevelSet> constraints_on(const Boundary& boundary, Index entity) {
  const Mesh& mesh = boundary.mesh;
  std::map<int, LevelSet> surfaces;
  std::map<std::pair<GlobalId, int>, Index> others;  // In an order that all ranks agree on.
  for (const Index cell : mesh.entity_cells(entity)) {
    const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
    const int local = local_entity(mesh, cell, entity);
    for (int f = reference.first_facet(); f < reference.interior(); ++f) {
      if (std::ranges::count(reference.entities[f].closure, local) == 0) continue;
      const Index facet = mesh.cell_entities(cell)[f];
      if (const int s = boundary.surface[facet]; s >= 0) {
        surfaces.emplace(s, boundary.levels[s]);
      } else {
        others.emplace(std::pair(mesh.cell_id(cell), f), facet);
      }
    }
  }
  std::vector<LevelSet> sets;
  for (const auto& entry : surfaces) sets.push_back(entry.second);
  for (const auto& entry : others)
    if (const auto plane = plane_of(mesh, entry.second)) sets.push_back(*plane);
  return transversal(sets, vertex_mean(mesh, entity));
}

/// The local entities that lie on a surface.
std::vector<bool> on_surfaces(const Boundary& boundary) {
  const Mesh& mesh = boundary.mesh;
  std::vector<bool> marked(mesh.entity_count());
  for (Index facet = 0; facet < mesh.entity_count(); ++facet) {
    if (boundary.surface[facet] < 0) continue;
    const Index cell = mesh.entity_cells(facet)[0];
    for (const int e : reference_cell(mesh.cell_shape(cell)).entities[local_entity(mesh, cell, facet)].closure)
      marked[mesh.cell_entities(cell)[e]] = true;
  }
  return marked;
}

/// Where a vertex belongs. It may move as far as rounded coordinates explain.
Point settled(const Boundary& boundary, Index vertex) {
  const Mesh& mesh = boundary.mesh;
  const Point given = mesh.position(vertex);
  const Index cell = first_cell(mesh, vertex);
  const double size = extent(mesh.cell_shape(cell), vertex_positions(mesh, cell));
  Point x = given;
  const bool found = project(constraints_on(boundary, vertex), {&x, 1}, 1e-10 * (size + 1e-3 * norm(x)));
  if (found && norm(x - given) <= 0.01 * size) return x;
  throw InputError(
      fmt::format("the vertex {} of {} does not lie on the surface given for its facets{}; check the "
                  "formula, which must be zero there with a gradient that is not",
                  to_string(given, mesh.dimension()), mesh.store().frame.source,
                  found ? fmt::format(", but {:.3g} away", norm(x - given)) : ""));
}

/// The mesh with new roots for the owned cells that have a marked entity. Collective.
Mesh with_roots(const Mesh& mesh, const std::vector<bool>& marked, const std::function<RootCell(Index)>& root_of) {
  std::vector<CellRecord> cells = owned_records(mesh);
  collectively(mesh.comm(), [&] {
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
      if (std::ranges::any_of(mesh.cell_entities(cell), [&](Index e) { return marked[e]; }))
        cells[cell].root = std::make_shared<const RootCell>(root_of(cell));
  });
  return mesh_from_records(mesh, std::move(cells));
}

/// Finds the bulges of edges and faces, each once.
class Bulges {
 public:
  Bulges(const Boundary& boundary, const std::vector<bool>& marked)
      : boundary_(boundary), mesh_(boundary.mesh), marked_(marked) {}

  /// A cell's root with the bulges of those of its entities.
  RootCell bent(Index cell, std::span<const int> entities) {
    RootCell root = *mesh_.store().cells[cell].root;
    for (const int e : entities) {
      const Index entity = mesh_.cell_entities(cell)[e];
      if (!marked_[entity] || mesh_.entity_shape(entity) == Shape::point) continue;
      if (!known_.contains(entity)) known_[entity] = find(entity);
      if (known_[entity].degree >= 0) root.add(EntityMap(mesh_, entity, cell).corners(), known_[entity]);
    }
    return root;
  }

 private:
  /// An entity before it bulges, and what it must lie on.
  struct Task {
    Index entity;
    Index cell;
    RootCell root;
    EntityMap map;
    std::vector<LevelSet> sets;
    double size;
    double noise;
  };

  Bulge find(Index entity) {
    const Index cell = first_cell(mesh_, entity);
    const std::span closure(reference_cell(mesh_.cell_shape(cell)).entities[local_entity(mesh_, cell, entity)].closure);
    const Point origin = mesh_.position(mesh_.entity_vertices(entity)[0]);
    const double size = 2 * norm(vertex_mean(mesh_, entity) - origin);
    const Task task{entity,
                    cell,
                    bent(cell, closure.first(closure.size() - 1)),
                    EntityMap(mesh_, entity, cell),
                    constraints_on(boundary_, entity),
                    size,
                    1e-14 * (size + norm(origin))};

    Bulge bulge;
    for (const int degree : kernel_degrees) {
      const Shape shape = mesh_.entity_shape(entity);
      bulge = fit(task, degree, task.map(task.root, bulge_points(shape, degree)).positions);
      // Arc length is the smoothest way along a curve: on a circle the series converges faster than geometrically.
      for (int round = 0; shape == Shape::line && bulge.degree >= 0 && round < 3; ++round)
        bulge = fit(task, degree, evenly_along(task, bulge, bulge_points(shape, degree)));
      if (bulge.error <= task.noise) break;
    }
    if (!(bulge.error < 1e-3 * size)) refuse(task);
    return bulge;
  }

  /// The bulge through the projections of points, one for each of bulge_points().
  Bulge fit(const Task& task, int degree, std::vector<Point> points) const {
    const Shape shape = mesh_.entity_shape(task.entity);
    if (!project(task.sets, points, 1e-10 * task.size + task.noise)) refuse(task);
    const MappedPoints flat = task.map(task.root, bulge_points(shape, degree));
    for (std::size_t q = 0; q < points.size(); ++q) points[q] -= flat.positions[q];
    return fit_bulge(shape, degree, points, task.noise);
  }

  /// The points of a bulging edge at given fractions of its length, which ascend.
  static std::vector<Point> evenly_along(const Task& task, const Bulge& bulge, const std::vector<Point>& fractions) {
    const Quadrature& rule = quadrature(Shape::line, 11);
    std::vector<Point> t = fractions, positions(t.size());
    for (int step = 0; step < 8; ++step) {
      std::vector<Point> at = t;  // Then the rule's points between each two.
      const auto end = [&](std::size_t i) { return i == 0 ? 0 : i > t.size() ? 1 : t[i - 1][0]; };
      for (std::size_t i = 0; i <= t.size(); ++i)
        for (const Point& x : rule.points) at.push_back({std::lerp(end(i), end(i + 1), x[0]), 0, 0});
      MappedPoints curve = task.map(task.root, at);
      bulge.add_to(at, curve);
      const auto speed = [&](std::size_t q) { return norm(transpose(curve.jacobians[q])[0]); };

      std::vector<double> lengths{0};
      for (std::size_t i = 0, q = t.size(); i <= t.size(); ++i) {
        lengths.push_back(lengths.back());
        for (const double weight : rule.weights) lengths.back() += weight * (end(i + 1) - end(i)) * speed(q++);
      }
      double most = 0;
      for (std::size_t i = 0; i < t.size(); ++i) {
        const double miss = fractions[i][0] * lengths.back() - lengths[i + 1];
        positions[i] = curve.positions[i];
        t[i][0] = std::clamp(t[i][0] + miss / speed(i), 0.0, 1.0);
        most = std::max(most, std::abs(miss));
      }
      if (most < 0.1 * task.noise) break;
    }
    return positions;
  }

  [[noreturn]] void refuse(const Task& task) const {
    throw InputError(
        fmt::format("the side at {} of {}, cannot be bent onto its surface. The surface must be smooth "
                    "there and turn by well under 180 degrees: use smaller cells, with vertices at its corners",
                    to_string(vertex_mean(mesh_, task.entity), mesh_.dimension()), mesh_.describe_cell(task.cell)));
  }

  const Boundary& boundary_;
  const Mesh& mesh_;
  const std::vector<bool>& marked_;
  std::unordered_map<Index, Bulge> known_;
};

void require_roots(const Mesh& mesh) {
  bool fresh = true;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const RootCell& root = *mesh.store().cells[cell].root;
    const auto corners = mesh.store().corners[cell];
    fresh = fresh && root.sides.empty() && root.shape == mesh.cell_shape(cell) &&
            (corners.empty() || std::ranges::is_permutation(corners, reference_cell(root.shape).vertices));
  }
  if (!all(mesh.comm(), fresh))
    throw InputError(fmt::format("{} is already refined or bent; give all surfaces at once, before refinement",
                                 mesh.store().frame.source));
}

}  // namespace
}  // namespace detail

Mesh Mesh::with_surfaces(const std::vector<Surface>& surfaces) const {
  using namespace detail;
  if (surfaces.empty()) return *this;
  if (dimension() == 1) throw InputError("a 1D mesh has no surfaces to be curved to");
  if (is_periodic(*this)) return with_sides_joined(cut_open(*this).with_surfaces(surfaces), periods_of(*this));
  require_roots(*this);
  Boundary boundary{*this, {}, std::vector<int>(entity_count(), -1)};
  for (const Surface& surface : surfaces) {
    if (surface.level.get().uses_normal()) throw InputError("the formula of a surface cannot use nx, ny or nz");
    const std::vector<bool> facets = select(surface.facets, dimension() - 1);
    for (Index e = 0; e < entity_count(); ++e)
      if (facets[e]) boundary.surface[e] = static_cast<int>(boundary.levels.size());
    boundary.levels.emplace_back(surface.level, dimension());
  }
  const std::vector<bool> marked = on_surfaces(boundary);

  // Moving vertices keeps the order of the cells, and so the numbers of the entities.
  std::unordered_map<Index, Point> positions;
  boundary.mesh = with_roots(*this, marked, [&](Index cell) {
    RootCell root = *store_->cells[cell].root;
    for (const Index v : entity_vertices(entity_of(cell))) {
      if (marked[v] && !positions.contains(v)) positions[v] = settled(boundary, v);
      if (marked[v]) root.vertices[root_corner(*this, cell, v)] = positions[v];
    }
    root.affine = root.order == 1 && detail::is_affine(root.shape, root.vertices);
    return root;
  });

  Bulges bulges(boundary, marked);
  Mesh result = with_roots(boundary.mesh, marked, [&](Index cell) {
    return bulges.bent(cell, reference_cell(cell_shape(cell)).entities.back().closure);
  });
  check_geometry(result);
  return result;
}

}  // namespace lobatto
