#include <lobatto/mesh/refinement/refine_marked.hpp>

#include <algorithm>
#include <limits>
#include <map>

#include <lobatto/mesh/geometry/vertex_map.hpp>
#include <lobatto/mesh/refinement/forest.hpp>
#include <lobatto/mesh/refinement/subdivision.hpp>
#include <lobatto/mesh/topology/cell_position.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {
namespace {

using Keys = std::unordered_set<Key>;

/// The marks on vertices, edges and faces, by keys, which outlast the cells.
struct Targets {
  Keys points;      ///< Vertices that are graded toward one by one.
  Keys lines;       ///< The vertices of the edges and faces that are graded toward.
  Keys walls;       ///< Those of the faces alone.
  Keys sheet_cuts;  ///< The midpoints of the edges that start a sheet.

  bool contains(Key key) const { return points.contains(key) || lines.contains(key); }
};

std::vector<Mark> agreed(const Mesh& mesh, const std::vector<Mark>& marks) {
  std::vector<std::int32_t> numbers(marks.size());
  std::ranges::transform(marks, numbers.begin(), [](Mark mark) { return static_cast<std::int32_t>(mark); });
  mesh.halo().combine(std::span(numbers), MPI_MAX);
  std::vector<Mark> result(marks.size());
  std::ranges::transform(numbers, result.begin(), [](std::int32_t number) { return static_cast<Mark>(number); });
  return result;
}

Targets targets_of(const Mesh& mesh, const std::vector<Mark>& marks) {
  Targets targets;
  const auto key = [&](Index vertex) { return key_of(mesh.vertex_id(vertex)); };
  for (Index v = 0; v < mesh.first_entity(1); ++v)
    if (marks[v] == Mark::grade) targets.points.insert(key(v));
  if (mesh.dimension() == 1) return targets;

  // A vertex may lie on a marked edge that only other ranks hold.
  std::vector<std::int32_t> on_line(mesh.entity_count());  // The greatest dimension of such an entity.
  for (Index e = mesh.first_entity(1); e < mesh.first_entity(2); ++e) {
    const auto ends = mesh.entity_vertices(e);
    if (marks[e] == Mark::sheet) targets.sheet_cuts.insert(midpoint(key(ends[0]), key(ends[1])));
    if (marks[e] == Mark::grade) on_line[ends[0]] = on_line[ends[1]] = 1;
  }
  for (Index f = mesh.first_entity(2); f < mesh.first_entity(3); ++f)
    if (marks[f] == Mark::grade)
      for (const Index v : mesh.entity_vertices(f)) on_line[v] = 2;
  mesh.halo().combine(std::span(on_line), MPI_MAX);
  for (Index v = 0; v < mesh.first_entity(1); ++v) {
    if (on_line[v] >= 1) targets.lines.insert(key(v));
    if (on_line[v] == 2) targets.walls.insert(key(v));
  }
  std::erase_if(targets.points, [&](Key point) { return targets.lines.contains(point); });
  return targets;
}

/// A bit for each vertex of the cell that passes the test.
unsigned vertices_where(const Polytope& cell, const VertexTest& test) {
  unsigned bits = 0;
  for (const Node& node : cell.vertices())
    if (test(node.key)) bits |= node.support;
  return bits;
}

VertexTest among(const Keys& keys) {
  return [&keys](Key key) { return keys.contains(key); };
}

void halve_sheets(Forest& forest, const Mesh& mesh, const Keys& seeds) {
  KeySet cuts(mesh);
  for (const Key seed : seeds) cuts.insert(seed, false);
  while (cuts.synchronise()) {
    forest.cut_repeatedly([&](const Forest::Cell& cell) {
      const Polytope& polytope = cell.leaf.polytope;
      for (int e = polytope.reference().first[1]; e < polytope.reference().first[2]; ++e) {
        if (!cuts.contains(polytope.entity(e).centre().key)) continue;
        Polytopes halves = halve(polytope, e);
        if (halves.empty()) continue;
        for (const Node& node : halves[0].vertices())
          if (!polytope.has(node.key)) cuts.insert(node.key, cell.shared);
        return halves;
      }
      return Polytopes();
    });
  }
}

/// The directions in which a cell has a hanging vertex that is a target, or one on an edge that ends at a target.
Directions irregular_directions(const Forest& forest, const Polytope& cell, const Targets& targets) {
  Directions directions = 0;
  for (int e = cell.reference().first[1]; e < cell.reference().interior(); ++e) {
    const Polytope entity = cell.entity(e);
    if (entity.shape == Shape::triangle || !forest.has_hanging_vertex(entity)) continue;
    if (entity.shape == Shape::quadrilateral) {
      if (targets.contains(entity.centre().key)) directions = all_directions;
    } else if (targets.contains(entity.centre().key) || targets.contains(entity[0].key) ||
               targets.contains(entity[1].key)) {
      directions |= directions_of(cell.shape, e);
    }
  }
  return directions;
}

/// Grading needs the cells at a target to meet edge to edge, so the coarser ones are cut. Round a vertex that can go
/// on in circles, and such a target gets no more than those cuts.
void level_out(Forest& forest, const Mesh& mesh, Targets& targets) {
  if (all(mesh.comm(), targets.points.empty() && targets.lines.empty())) return;
  for (int round = 0; round < 4; ++round) {
    bool changed = false;
    forest.cut([&](const Forest::Cell& cell) {
      const Directions directions = irregular_directions(forest, cell.leaf.polytope, targets);
      if (directions == 0) return Polytopes();
      changed = true;
      return cut_across(cell.leaf.polytope, directions);
    });
    if (!any(mesh.comm(), changed)) return;
    forest.balance();
  }
  KeySet irregular(mesh);
  for (const Forest::Cell& cell : forest.cells()) {
    const Polytope& polytope = cell.leaf.polytope;
    for (int e = polytope.reference().first[1]; e < polytope.reference().interior(); ++e) {
      const Polytope entity = polytope.entity(e);
      if (entity.shape == Shape::triangle || !forest.has_hanging_vertex(entity)) continue;
      irregular.insert(entity.centre().key, cell.shared);
      for (const Node& node : entity.vertices()) irregular.insert(node.key, cell.shared);
    }
  }
  irregular.synchronise();
  for (Keys* keys : {&targets.points, &targets.lines})
    std::erase_if(*keys, [&](Key key) { return irregular.contains(key); });
}

/// The vertices of one face or edge that can be graded toward, or else one vertex, among those whose bits are set.
unsigned gradable_part(const Polytope& cell, unsigned bits, unsigned wall_bits) {
  std::map<std::pair<int, Key>, unsigned> choices;
  for (int e = 0; e < cell.reference().first[2]; ++e) {
    const Polytope entity = cell.entity(e);
    if ((entity.support() & ~bits) == 0 && (entity.shape == Shape::point || can_grade_to_edge(cell, e)))
      choices[{entity.reference().dimension, entity.centre().key}] = entity.support();
  }
  for (int f = cell.reference().first[2]; f < cell.reference().interior(); ++f)
    if (const Polytope face = cell.entity(f); (face.support() & ~wall_bits) == 0 && can_grade_to_face(cell, f))
      choices[{2, face.centre().key}] = face.support();
  return choices.rbegin()->second;
}

/// Where lines meet in a cell, all but one of them stop short of it.
void grade_to_lines(Forest& forest, const Mesh& mesh, Keys lines, const Keys& walls) {
  // What is left of a face may be an edge that cannot be graded toward, so this is repeated.
  KeySet dropped(mesh);
  do {
    std::erase_if(lines, [&](Key key) { return dropped.contains(key); });
    for (const Forest::Cell& cell : forest.cells()) {
      const Polytope& polytope = cell.leaf.polytope;
      const unsigned bits = vertices_where(polytope, among(lines));
      if (bits == 0) continue;
      const unsigned surplus = bits & ~gradable_part(polytope, bits, bits & vertices_where(polytope, among(walls)));
      for (const Node& node : polytope.vertices())
        if ((node.support & surplus) != 0) dropped.insert(node.key, cell.shared);
    }
  } while (dropped.synchronise());

  forest.cut([&](const Forest::Cell& cell) {
    const Polytope& polytope = cell.leaf.polytope;
    const unsigned bits = vertices_where(polytope, among(lines));
    if (bits == 0) return Polytopes();
    const int entity = carrier(polytope.shape, bits);
    if (entity < polytope.reference().first[1]) return grade_to_vertex(polytope, entity);
    return entity < polytope.reference().first[2] ? grade_to_edge(polytope, entity) : grade_to_face(polytope, entity);
  });
}

/// A cell with several points grades toward them in the order of their keys, as its neighbours do on its faces.
void grade_to_points(Forest& forest, const Keys& points) {
  const auto next_point = [&](const Forest::Cell& cell) {
    const auto vertices = cell.leaf.polytope.vertices();
    int next = -1;
    for (int v = 0; v < std::ssize(vertices); ++v)
      if (points.contains(vertices[v].key) && (!cell.graded_to || vertices[v].key > *cell.graded_to) &&
          (next < 0 || vertices[v].key < vertices[next].key))
        next = v;
    return next;
  };
  forest.cut_repeatedly([&](Forest::Cell& cell) {
    const int vertex = next_point(cell);
    if (vertex < 0) return Polytopes();
    cell.graded_to = cell.leaf.polytope[vertex].key;
    return grade_to_vertex(cell.leaf.polytope, vertex);
  });
}

/// A quarter of the size is about what one layer of grading gives.
void bisect_toward(Forest& forest, int dimension, const VertexTest& is_target) {
  for (int i = 0; i < 2 * dimension; ++i)
    forest.cut([&](Forest::Cell& cell) {
      return vertices_where(cell.leaf.polytope, is_target) != 0 ? forest.split(cell) : Polytopes();
    });
}

void keep_triangles(Forest& forest, const Mesh& mesh, const std::vector<Point>& points) {
  forest.cut([&](const Forest::Cell& cell) { return triangulate_at(cell.leaf.polytope, points, mesh.diameter()); });
}

/// The distance of x from the point, line or plane through an entity of a cell with these vertices.
double distance_from_span(const Corners& vertices, const ReferenceEntity& entity, const Point& x) {
  const auto vertex = [&](int i) { return vertices[entity.vertices[i]]; };
  const Point offset =
      x - vertices[std::ranges::min(entity.vertices, {}, [&](int v) { return norm(x - vertices[v]); })];
  if (entity.dimension == 0) return norm(offset);
  const Point tangent = vertex(1) - vertex(0);
  if (entity.dimension == 1) return norm(cross(offset, tangent)) / norm(tangent);
  const Point normal = cross(tangent, vertex(2) - vertex(0));
  return std::abs(dot(offset, normal)) / norm(normal);
}

}  // namespace

Refinement refine_marked(const Mesh& mesh, const RefinementPlan& plan) {
  const std::vector<Mark> marks = agreed(mesh, plan.marks);
  Targets targets = targets_of(mesh, marks);
  Forest forest(mesh, [&](Index cell) {
    const Mark mark = marks[mesh.entity_of(cell)];
    if (mark != Mark::split) return Forest::Wish{mark == Mark::subdivide ? mesh.dimension() : 0};
    return Forest::Wish{1, plan.directions.empty() ? all_directions : plan.directions[cell]};
  });
  halve_sheets(forest, mesh, targets.sheet_cuts);
  forest.split_marked();
  if (plan.keep_simplices) {
    bisect_toward(forest, mesh.dimension(), [&](Key key) { return targets.contains(key); });
    forest.balance();
  } else {
    forest.balance();
    level_out(forest, mesh, targets);
    grade_to_lines(forest, mesh, targets.lines, targets.walls);
    grade_to_points(forest, targets.points);
  }
  if (!plan.triangles_at.empty()) {
    keep_triangles(forest, mesh, plan.triangles_at);
    forest.balance();
  }
  return forest.close();
}

bool lies_on_given_entity(const Mesh& mesh, Index cell, int entity) {
  const CellRecord record = cell_record(mesh, cell);
  const bool in_space = is_placed_by_vertices(record);
  const ReferenceCell& root = reference_cell(root_shape(*record.root));
  const Corners given = in_space ? record.root->vertices : reference_corners(root.shape);
  const Polytope polytope = leaf_of(mesh, cell).polytope, own = polytope.entity(entity);
  const auto place = in_space ? &Node::position : &Node::corner;

  double size = 0, shortest = std::numeric_limits<double>::infinity();
  for (const Node& a : polytope.vertices()) {
    size = std::max(size, norm(a.*place));
    for (const Node& b : polytope.vertices())
      if (a.key != b.key) shortest = std::min(shortest, norm(a.*place - b.*place));
  }
  const double tolerance = std::min(1e-3 * shortest, 1e-10 * size);
  const int dimension = own.reference().dimension;
  for (int e = root.first[dimension]; e < root.first[dimension + 1]; ++e) {
    const auto lies_there = [&](const Node& node) {
      return distance_from_span(given, root.entities[e], node.*place) <= tolerance;
    };
    if (std::ranges::all_of(own.vertices(), lies_there)) return true;
  }
  return false;
}

bool is_divisible(const Mesh& mesh, Index cell) {
  // A coordinate that both ends share is inherited exactly, so it does not count.
  const auto are_apart = [](const Point& a, const Point& b) {
    constexpr double resolution = 1e-11, smallest = 1e-60;
    double size = 0;
    for (int axis = 0; axis < 3; ++axis)
      if (a[axis] != b[axis]) size = std::max({size, std::abs(a[axis]), std::abs(b[axis])});
    return norm(a - b) > std::max(smallest, resolution * size);
  };
  const bool in_space = is_placed_by_vertices(cell_record(mesh, cell));
  const Polytope polytope = leaf_of(mesh, cell).polytope;
  for (int e = polytope.reference().first[1]; e < polytope.reference().first[2]; ++e) {
    const Polytope edge = polytope.entity(e);
    if (!are_apart(edge[0].position, edge[1].position) || !(in_space || norm(edge[0].corner - edge[1].corner) > 1e-11))
      return false;
  }
  return true;
}

}  // namespace lobatto::detail
