#include <lobatto/mesh/refine.hpp>

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <limits>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/refinement/collisions.hpp>
#include <lobatto/mesh/refinement/leaf.hpp>
#include <lobatto/mesh/refinement/refine_marked.hpp>
#include <lobatto/mesh/refinement/subdivision.hpp>
#include <lobatto/mesh/side_nodes.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto {
namespace {

using namespace detail;

/// The most cells that a rank could number, and hold while it builds their mesh.
double cell_capacity() {
  const double memory = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  return std::min(std::numeric_limits<Index>::max() / double{max_cell_entities}, memory / (2.0 * sizeof(CellRecord)));
}

void check_times(const Mesh& mesh, int times) {
  if (times < 0) throw InputError(fmt::format("refine = {} is negative; expected a number of subdivisions", times));
  const double room = min(mesh.comm(), cell_capacity() / std::max(mesh.owned_cell_count(), 1));
  const int most = std::max(0, static_cast<int>(std::log2(room)) / mesh.dimension());
  if (times > most)
    throw InputError(
        fmt::format("refine = {} is too large: each level multiplies the {} cells by {}, and at most {} "
                    "levels fit in memory; refine less, or use more machines",
                    times, mesh.global_cell_count(), 1 << mesh.dimension(), most));
}

void add_descendants(const Leaf& leaf, int generations, Mirror& mirror, std::vector<CellRecord>& records) {
  if (generations == 0) return records.push_back(record_of(leaf));
  mirror.add(leaf);
  for (const Polytope& part : subdivide(leaf.polytope))
    add_descendants(child_of(leaf, part), generations - 1, mirror, records);
}

Mesh subdivided(const Mesh& mesh, int times) {
  Mirror mirror(mesh);
  std::vector<CellRecord> records;
  records.reserve(static_cast<std::size_t>(mesh.owned_cell_count()) << (mesh.dimension() * times));
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    add_descendants(leaf_of(mesh, cell), times, mirror, records);
  return refined_mesh(mirror, std::move(records));
}

}  // namespace

Mesh refine(const Mesh& mesh, int times) {
  if (times == 0) return mesh;
  if (mesh.has_side_nodes()) return refine(split_side_nodes(mesh), times);
  check_times(mesh, times);
  Mesh fine = mesh;
  until_ids_differ(mesh, [&](const Mesh& drawn) { fine = subdivided(drawn, times); });
  return fine;
}

Mesh refine(const Mesh& mesh, const std::function<bool(Index)>& marked) {
  RefinementPlan plan{std::vector(mesh.entity_count(), Mark::none)};
  collectively(mesh.comm(), [&] {
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
      if (!marked(cell)) continue;
      if (!is_divisible(mesh, cell))
        throw InputError(fmt::format("cannot refine {}: its size is near the round-off of its coordinates",
                                     mesh.describe_cell(cell)));
      plan.marks[mesh.entity_of(cell)] = Mark::subdivide;
    }
  });
  return refine_marked(mesh, plan).fine;
}

Mesh triangulate_around(const Mesh& mesh, const std::vector<Point>& points) {
  std::vector<CellRecord> records;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const Leaf leaf = leaf_of(mesh, cell);
    const Polytopes triangles = triangulate_at(leaf.polytope, points, mesh.diameter());
    if (triangles.empty()) records.push_back(record_of(leaf));
    for (const Polytope& triangle : triangles) records.push_back(record_of(child_of(leaf, triangle)));
  }
  if (all(mesh.comm(), std::ssize(records) == mesh.owned_cell_count())) return mesh;
  if (mesh.has_side_nodes()) return triangulate_around(split_side_nodes(mesh), points);
  return refined_mesh(Mirror(mesh), std::move(records));
}

}  // namespace lobatto
