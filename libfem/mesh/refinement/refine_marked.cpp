#include <lobatto/mesh/refinement/refine_marked.hpp>

#include <algorithm>
#include <limits>

#include <lobatto/mesh/geometry/vertex_map.hpp>
#include <lobatto/mesh/refinement/collisions.hpp>
#include <lobatto/mesh/refinement/grading.hpp>
#include <lobatto/mesh/refinement/subdivision.hpp>
#include <lobatto/mesh/topology/cell_position.hpp>
#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {
namespace {

RefinementPlan agreed(const Mesh& mesh, RefinementPlan plan) {
  std::vector<std::int32_t> numbers(plan.marks.size());
  std::ranges::transform(plan.marks, numbers.begin(), [](Mark mark) { return static_cast<std::int32_t>(mark); });
  joined_halo(mesh).combine(std::span(numbers), MPI_MAX);
  if (is_periodic(mesh) && any(mesh.comm(), !plan.layers.empty()))
    joined_halo(mesh).combine(std::span(plan.layers), MPI_MAX);
  std::ranges::transform(numbers, plan.marks.begin(), [](std::int32_t number) { return static_cast<Mark>(number); });
  return plan;
}

void halve_sheets(Forest& forest, const Mesh& mesh, const std::vector<Mark>& marks) {
  KeySet cuts(forest.mirror());
  const auto key = [&](Index edge, int end) { return key_of(mesh.vertex_id(mesh.entity_vertices(edge)[end])); };
  for (Index e = mesh.first_entity(1); mesh.dimension() > 1 && e < mesh.first_entity(2); ++e)
    if (marks[e] == Mark::sheet) cuts.insert(midpoint(key(e, 0), key(e, 1)), false);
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

Refinement carried_out(const Mesh& mesh, const RefinementPlan& plan) {
  Forest forest(
      mesh,
      [&](Index cell) {
        const Mark mark = plan.marks[mesh.entity_of(cell)];
        if (mark != Mark::split) return Forest::Wish{mark == Mark::subdivide ? mesh.dimension() : 0};
        return Forest::Wish{1, plan.directions.empty() ? all_directions : plan.directions[cell]};
      },
      plan.remembers);
  grade_sheets(forest, mesh, plan);
  halve_sheets(forest, mesh, plan.marks);
  forest.split_marked();
  if (plan.keep_simplices) bisect_to_marks(forest, mesh, plan);
  forest.balance();
  if (!plan.keep_simplices) grade_to_marks(forest, mesh, plan);
  if (!plan.triangles_at.empty()) {
    keep_triangles(forest, mesh, plan.triangles_at);
    forest.balance();
  }
  return forest.close();
}

}  // namespace

Refinement refine_marked(const Mesh& mesh, const RefinementPlan& asked) {
  const RefinementPlan plan = agreed(mesh, asked);
  Refinement result{mesh, mesh};
  until_ids_differ(mesh, [&](const Mesh& drawn) { result = carried_out(drawn, plan); });
  result.coarse = mesh;
  return result;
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

Point depths_of(const Mesh& mesh, Index cell) {
  const CellRecord record = cell_record(mesh, cell);
  const ReferenceCell& reference = reference_cell(record.shape);
  Point depths;
  for (int e = reference.first[1]; e < reference.first[2]; ++e) {
    const std::vector<int>& ends = reference.entities[e].vertices;
    const double length = std::max(norm(record.corners[ends[0]] - record.corners[ends[1]]), 1e-16);
    for (int axis = 0; axis < 3; ++axis)
      if ((directions_of(record.shape, e) >> axis & 1) != 0)
        depths[axis] = std::max(depths[axis], -std::log(length) / std::log(grading_parts));
  }
  return depths;
}

bool is_divisible(const Mesh& mesh, Index cell) {
  // A cell at a periodic side is cut together with others, which may lie anywhere.
  const bool is_joined = std::ranges::any_of(mesh.entity_vertices(mesh.entity_of(cell)),
                                             [&](Index vertex) { return joined_entities(mesh).contains(vertex); });
  // A coordinate that both ends share is inherited exactly, so it does not count.
  const auto are_apart = [&](const Point& a, const Point& b) {
    constexpr double resolution = 1e-11, smallest = 1e-60;
    double size = is_joined ? mesh.diameter() + norm(a) : 0;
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
