#include <lobatto/mesh/refinement/grading.hpp>

#include <algorithm>
#include <map>
#include <unordered_map>
#include <utility>

#include <lobatto/mesh/refinement/subdivision.hpp>
#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {
namespace {

using Keys = std::unordered_set<Key>;
/// The layers that are still wanted at vertices, or at the edges with these midpoints.
using Layers = std::unordered_map<Key, int>;

/// So many lines that meet can take turns for each layer.
constexpr int turns = 3;

/// The marks on vertices, edges and faces, by keys, which outlast the cells.
struct Targets {
  Layers points;  ///< Vertices that are graded toward one by one.
  /// Their order, which is that of their keys unless it has to be the same on both sides of a period.
  std::unordered_map<Key, Key> turns;
  Layers edges;
  Keys lines;  ///< The vertices of the edges and faces that are graded toward.
  Keys walls;  ///< Those of the faces alone.

  bool contains(Key key) const { return points.contains(key) || lines.contains(key); }
};

Targets targets_of(const Mesh& mesh, const RefinementPlan& plan) {
  Targets targets;
  const auto key = [&](Index vertex) { return key_of(mesh.vertex_id(vertex)); };
  const auto layers = [&](Index e) { return plan.layers.empty() ? 1 : std::max(plan.layers[e], 1); };
  for (Index v = 0; v < mesh.first_entity(1); ++v) {
    if (plan.marks[v] != Mark::grade) continue;
    targets.points[key(v)] = layers(v);
    targets.turns[key(v)] = is_periodic(mesh) ? vertex_order(mesh, v) : key(v);
  }
  if (mesh.dimension() == 1) return targets;

  // A vertex may lie on a marked edge that only other ranks hold.
  std::vector<std::int32_t> on_line(mesh.entity_count());  // The greatest dimension of such an entity.
  for (Index e = mesh.first_entity(1); e < mesh.first_entity(2); ++e) {
    if (plan.marks[e] != Mark::grade) continue;
    const auto ends = mesh.entity_vertices(e);
    on_line[ends[0]] = on_line[ends[1]] = 1;
    targets.edges[midpoint(key(ends[0]), key(ends[1]))] = layers(e);
  }
  for (Index f = mesh.first_entity(2); f < mesh.first_entity(3); ++f)
    if (plan.marks[f] == Mark::grade)
      for (const Index v : mesh.entity_vertices(f)) on_line[v] = 2;
  joined_halo(mesh).combine(std::span(on_line), MPI_MAX);
  for (Index v = 0; v < mesh.first_entity(1); ++v) {
    if (on_line[v] >= 1) targets.lines.insert(key(v));
    if (on_line[v] == 2) targets.walls.insert(key(v));
  }
  std::erase_if(targets.points, [&](const auto& point) { return targets.lines.contains(point.first); });
  return targets;
}

int most_layers(MPI_Comm comm, const Layers& layers) {
  int most = 0;
  for (const auto& [key, count] : layers) most = std::max(most, count);
  return max(comm, most);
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
  KeySet irregular(forest.mirror());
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
  std::erase_if(targets.points, [&](const auto& point) { return irregular.contains(point.first); });
  for (Keys* keys : {&targets.lines, &targets.walls})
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

/// Visits the ends and the layers of the wanted edges, once for each cell that has them.
template <class Visit>
void for_each_wanted(const Forest& forest, const Layers& edges, Visit visit) {
  for (const Forest::Cell& cell : forest.cells()) {
    const Polytope& polytope = cell.leaf.polytope;
    for (int e = polytope.reference().first[1]; !edges.empty() && e < polytope.reference().first[2]; ++e) {
      const std::vector<int>& ends = polytope.reference().entities[e].vertices;
      const Node &a = polytope[ends[0]], &b = polytope[ends[1]];
      if (const auto found = edges.find(midpoint(a.key, b.key)); found != edges.end()) visit(cell, a, b, found->second);
    }
  }
}

/// The vertices of those walls and edges that can be graded toward at once. Where lines meet in a cell, all but one of
/// them stop short of it.
KeySet compatible_lines(const Forest& forest, const Layers& edges, const Keys& walls) {
  // What is left of a face may be an edge that cannot be graded toward, so this is repeated.
  for (KeySet dropped(forest.mirror());;) {
    KeySet lines(forest.mirror());
    for (const Key key : walls)
      if (!dropped.contains(key)) lines.insert(key, false);
    for_each_wanted(forest, edges, [&](const Forest::Cell& cell, const Node& a, const Node& b, int) {
      if (dropped.contains(a.key) || dropped.contains(b.key)) return;
      lines.insert(a.key, cell.shared);
      lines.insert(b.key, cell.shared);
    });
    lines.synchronise();
    for (const Forest::Cell& cell : forest.cells()) {
      const Polytope& polytope = cell.leaf.polytope;
      const unsigned bits = vertices_where(polytope, [&](Key key) { return lines.contains(key); });
      if (bits == 0) continue;
      const unsigned surplus = bits & ~gradable_part(polytope, bits, bits & vertices_where(polytope, among(walls)));
      for (const Node& node : polytope.vertices())
        if ((node.support & surplus) != 0) dropped.insert(node.key, cell.shared);
    }
    if (!dropped.synchronise()) return lines;
  }
}

/// Adds one layer, and returns what the edges then want. One that had to wait is cut where it met another.
Layers grade_to_lines(Forest& forest, const Layers& edges, const Keys& walls) {
  const KeySet lines = compatible_lines(forest, edges, walls);
  Layers rest;
  for_each_wanted(forest, edges, [&](const Forest::Cell&, const Node& a, const Node& b, int layers) {
    const bool at_a = lines.contains(a.key), at_b = lines.contains(b.key);
    if (walls.contains(a.key) && walls.contains(b.key)) return;  // It has had its layer with the wall.
    if (at_a != at_b) {
      const Key cut = between(at_a ? a : b, at_a ? b : a, grading_parts).key;
      rest[midpoint(a.key, cut)] = rest[midpoint(cut, b.key)] = layers;
    } else if (!at_a || layers > 1) {
      rest[midpoint(a.key, b.key)] = at_a ? layers - 1 : layers;
    }
  });
  forest.cut([&](const Forest::Cell& cell) {
    const Polytope& polytope = cell.leaf.polytope;
    const unsigned bits = vertices_where(polytope, [&](Key key) { return lines.contains(key); });
    if (bits == 0) return Polytopes();
    const int entity = carrier(polytope.shape, bits);
    if (entity < polytope.reference().first[1]) return grade_to_vertex(polytope, entity);
    return entity < polytope.reference().first[2] ? grade_to_edge(polytope, entity) : grade_to_face(polytope, entity);
  });
  return rest;
}

/// Of the marked edges, those that other cuts have left whole, and that lie between regular vertices.
Layers regular_edges(const Forest& forest, const Targets& targets) {
  Layers edges;
  for (const Forest::Cell& cell : forest.cells()) {
    const Polytope& polytope = cell.leaf.polytope;
    for (int e = polytope.reference().first[1]; e < polytope.reference().first[2]; ++e) {
      const std::vector<int>& ends = polytope.reference().entities[e].vertices;
      const Key a = polytope[ends[0]].key, b = polytope[ends[1]].key;
      const auto found = targets.edges.find(midpoint(a, b));
      if (found != targets.edges.end() && targets.lines.contains(a) && targets.lines.contains(b)) edges.insert(*found);
    }
  }
  return edges;
}

/// A cell with several points grades toward them in their turns, as its neighbours do on its faces.
void grade_to_points(Forest& forest, const Targets& targets, int layer) {
  const Layers& points = targets.points;
  const auto is_due = [&](Key key) { return points.contains(key) && points.at(key) >= layer; };
  forest.cut([](Forest::Cell& cell) {
    cell.graded_to.reset();
    return Polytopes();
  });
  forest.cut_repeatedly([&](Forest::Cell& cell) {
    const auto vertices = cell.leaf.polytope.vertices();
    const auto turn = [&](int v) { return targets.turns.at(vertices[v].key); };
    int next = -1;
    for (int v = 0; v < std::ssize(vertices); ++v)
      if (is_due(vertices[v].key) && (!cell.graded_to || turn(v) > *cell.graded_to) &&
          (next < 0 || turn(v) < turn(next)))
        next = v;
    if (next < 0) return Polytopes();
    cell.graded_to = turn(next);
    return grade_to_vertex(cell.leaf.polytope, next);
  });
}

}  // namespace

void grade_sheets(Forest& forest, const Mesh& mesh, const RefinementPlan& plan) {
  if (all(mesh.comm(), plan.sheet_layers.empty())) return;
  forest.cut([&](const Forest::Cell& cell) {
    Polytopes parts{cell.leaf.polytope};
    const Index own = forest.origin(cell);
    for (int axis = 0; own >= 0 && axis < mesh.dimension(); ++axis) {
      const std::vector<int>& edges = edges_along(parts[0].shape, axis);
      if (edges.empty()) continue;
      const auto& layers = plan.sheet_layers[mesh.cell_entities(own)[edges[0]]];
      const int low = lower_end(mesh, own, edges[0]);
      Polytopes slices;
      for (const Polytope& part : parts)
        std::ranges::move(graded_slices(part, axis, layers[low], layers[1 - low]), std::back_inserter(slices));
      parts = std::move(slices);
    }
    return parts.size() > 1 ? parts : Polytopes();
  });
}

void grade_to_marks(Forest& forest, const Mesh& mesh, const RefinementPlan& plan) {
  Targets targets = targets_of(mesh, plan);
  level_out(forest, mesh, targets);
  Layers edges = regular_edges(forest, targets);
  const int rounds = turns * std::max(most_layers(mesh.comm(), edges), 1);
  for (int round = 0; round < rounds && any(mesh.comm(), !edges.empty() || !targets.walls.empty()); ++round)
    edges = grade_to_lines(forest, edges, std::exchange(targets.walls, {}));
  for (int layer = most_layers(mesh.comm(), targets.points); layer > 0; --layer)
    grade_to_points(forest, targets, layer);
}

// A quarter of the size is about what one layer of grading gives.
void bisect_to_marks(Forest& forest, const Mesh& mesh, const RefinementPlan& plan) {
  const Targets targets = targets_of(mesh, plan);
  for (int layer = std::max(most_layers(mesh.comm(), targets.points), 1); layer > 0; --layer) {
    const auto is_due = [&](Key key) {
      return targets.points.contains(key) ? targets.points.at(key) >= layer : layer == 1 && targets.contains(key);
    };
    for (int i = 0; i < 2 * mesh.dimension(); ++i)
      forest.cut([&](Forest::Cell& cell) {
        return vertices_where(cell.leaf.polytope, is_due) != 0 ? forest.split(cell) : Polytopes();
      });
  }
}

}  // namespace lobatto::detail
