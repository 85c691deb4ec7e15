#include <lobatto/mesh/refinement/refine_marked.hpp>

#include <algorithm>
#include <map>

#include <lobatto/mesh/geometry/vertex_map.hpp>
#include <lobatto/mesh/refinement/forest.hpp>
#include <lobatto/mesh/refinement/subdivision.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {
namespace {

using Keys = std::unordered_set<Key>;

/// The marks on vertices and edges, by keys, which outlast the cells.
struct Targets {
  Keys points;      ///< Vertices that are graded toward one by one.
  Keys lines;       ///< The ends of the edges that are graded toward.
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
  std::vector<std::int32_t> on_line(mesh.entity_count());
  for (Index e = mesh.first_entity(1); e < mesh.first_entity(2); ++e) {
    const auto ends = mesh.entity_vertices(e);
    if (marks[e] == Mark::sheet) targets.sheet_cuts.insert(midpoint(key(ends[0]), key(ends[1])));
    if (marks[e] == Mark::grade) on_line[ends[0]] = on_line[ends[1]] = 1;
  }
  mesh.halo().combine(std::span(on_line), MPI_MAX);
  for (Index v = 0; v < mesh.first_entity(1); ++v)
    if (on_line[v] != 0) targets.lines.insert(key(v));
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
    forest.cut([&](const Forest::Cell& cell) {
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

/// Grading needs the cells at a target to meet edge to edge, so the coarser ones are split. Cells that were cut in
/// one direction can make that go round in circles, and such a target gets no more than those splits.
void level_out(Forest& forest, const Mesh& mesh, Targets& targets) {
  const auto is_target = [&](Key key) { return targets.contains(key); };
  KeySet irregular(mesh);
  for (int round = 0; round < 4; ++round) {
    bool changed = false;
    forest.cut([&](const Forest::Cell& cell) {
      if (std::ranges::none_of(forest.irregular_vertices(cell), is_target)) return Polytopes();
      changed = true;
      return forest.split(cell);
    });
    if (!any(mesh.comm(), changed)) return;
    forest.balance();
  }
  for (const Forest::Cell& cell : forest.cells())
    for (const Key key : forest.irregular_vertices(cell)) irregular.insert(key, cell.shared);
  irregular.synchronise();
  for (Keys* keys : {&targets.points, &targets.lines})
    std::erase_if(*keys, [&](Key key) { return irregular.contains(key); });
}

/// The vertices of one edge that can be graded toward, or else one vertex, among those whose bits are set.
unsigned gradable_part(const Polytope& cell, unsigned bits) {
  std::map<std::pair<int, Key>, unsigned> choices;
  for (int e = 0; e < cell.reference().first[2]; ++e) {
    const Polytope entity = cell.entity(e);
    if ((entity.support() & ~bits) == 0 && (entity.shape == Shape::point || can_grade_to_edge(cell, e)))
      choices[{entity.reference().dimension, entity.centre().key}] = entity.support();
  }
  return choices.rbegin()->second;
}

/// Where lines meet in a cell, all but one of them stop short of it.
void grade_to_lines(Forest& forest, const Mesh& mesh, Keys lines) {
  KeySet dropped(mesh);
  for (const Forest::Cell& cell : forest.cells()) {
    const unsigned bits = vertices_where(cell.leaf.polytope, among(lines));
    if (bits == 0) continue;
    const unsigned surplus = bits & ~gradable_part(cell.leaf.polytope, bits);
    for (const Node& node : cell.leaf.polytope.vertices())
      if ((node.support & surplus) != 0) dropped.insert(node.key, cell.shared);
  }
  dropped.synchronise();
  std::erase_if(lines, [&](Key key) { return dropped.contains(key); });

  forest.cut([&](const Forest::Cell& cell) {
    const Polytope& polytope = cell.leaf.polytope;
    const unsigned bits = vertices_where(polytope, among(lines));
    if (bits == 0) return Polytopes();
    const int entity = carrier(polytope.shape, bits);
    return entity < polytope.reference().vertex_count() ? grade_to_vertex(polytope, entity)
                                                        : grade_to_edge(polytope, entity);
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

}  // namespace

Refinement refine_marked(const Mesh& mesh, const RefinementPlan& plan) {
  const std::vector<Mark> marks = agreed(mesh, plan.marks);
  Targets targets = targets_of(mesh, marks);
  Forest forest(mesh, [&](Index cell) {
    const Mark mark = marks[mesh.entity_of(cell)];
    return mark == Mark::subdivide ? mesh.dimension() : mark == Mark::split ? 1 : 0;
  });
  halve_sheets(forest, mesh, targets.sheet_cuts);
  forest.split_marked();
  if (plan.keep_simplices) {
    bisect_toward(forest, mesh.dimension(), [&](Key key) { return targets.contains(key); });
    forest.balance();
  } else {
    forest.balance();
    level_out(forest, mesh, targets);
    grade_to_lines(forest, mesh, targets.lines);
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
  const ReferenceEntity& own = reference_cell(record.shape).entities[entity];
  const ReferenceCell& root = reference_cell(root_shape(*record.root));
  unsigned support = 0;
  for (const int v : own.vertices) {
    const auto weights = vertex_functions(root.shape, record.corners[v]);
    for (int i = 0; i < root.vertex_count(); ++i)
      if (weights[i].value > 1e-7) support |= 1U << i;
  }
  return root.entities[carrier(root.shape, support)].dimension <= own.dimension;
}

bool is_divisible(const Mesh& mesh, Index cell) {
  constexpr double resolution = 1e-11, smallest = 1e-60;
  const auto are_apart = [&](const Point& a, const Point& b) {
    return norm(a - b) > std::max(smallest, resolution * std::max(norm(a), norm(b)));
  };
  const Polytope polytope = leaf_of(mesh, cell).polytope;
  for (int e = polytope.reference().first[1]; e < polytope.reference().first[2]; ++e) {
    const Polytope edge = polytope.entity(e);
    if (!are_apart(edge[0].corner, edge[1].corner) || !are_apart(edge[0].position, edge[1].position)) return false;
  }
  return true;
}

}  // namespace lobatto::detail
