#include <lobatto/mesh/crack.hpp>

#include <fmt/format.h>

#include <bit>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/creation/matching.hpp>
#include <lobatto/mesh/distribution/subcell.hpp>
#include <lobatto/mesh/side_nodes.hpp>
#include <lobatto/mesh/topology/ids.hpp>
#include <lobatto/parallel/gather.hpp>

namespace lobatto {
namespace detail {
namespace {

/// How a crack divides the cells round the entities of owned cells.
class Sides {
 public:
  Sides(const Mesh& mesh, const Selection& facets)
      : mesh_(mesh), cut_(mesh.select(facets, mesh.dimension() - 1)), touched_(mesh.entity_count()) {
    for (Index facet = 0; facet < mesh.entity_count(); ++facet) {
      cut_[facet] = cut_[facet] && mesh.entity_cells(facet).size() == 2;
      if (!cut_[facet]) continue;
      const Index cell = mesh.entity_cells(facet)[0];
      for (const int e : reference_cell(mesh.cell_shape(cell)).entities[local_entity(mesh, cell, facet)].closure)
        touched_[mesh.cell_entities(cell)[e]] = true;
    }
  }

  bool cuts_anything() const { return any(mesh_.comm(), std::ranges::count(cut_, true) > 0); }

  /// The id of a vertex as a cell sees it. The side with the cell of least id keeps the old one.
  GlobalId vertex_id(Index vertex, Index cell) const {
    if (!touched_[vertex]) return mesh_.vertex_id(vertex);
    const auto id = [&](Index c) { return mesh_.cell_id(c); };
    const Index first = std::ranges::min(side(vertex, cell), {}, id);
    if (first == std::ranges::min(mesh_.entity_cells(vertex), {}, id)) return mesh_.vertex_id(vertex);
    return derived_id(mesh_.vertex_id(vertex), id(first));
  }

  /// Whether an edge or face lies in the crack but would stay closed, since all its vertices are on the crack's front.
  bool is_stuck(Index entity) const {
    if (!touched_[entity]) return false;
    const auto cells = mesh_.entity_cells(entity);
    const std::vector<Index> near = side(entity, cells[0]);
    return std::ranges::any_of(cells, [&](Index far) {
      const auto shared = [&](Index v) { return vertex_id(v, far) == vertex_id(v, cells[0]); };
      return std::ranges::count(near, far) == 0 && std::ranges::all_of(mesh_.entity_vertices(entity), shared);
    });
  }

 private:
  /// The cells round an entity that can be reached from one of them without crossing the crack.
  std::vector<Index> side(Index entity, Index start) const {
    std::vector<Index> cells{start};
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cells[i]));
      for (int f = reference.first_facet(); f < reference.interior(); ++f) {
        const Index facet = mesh_.cell_entities(cells[i])[f];
        if (cut_[facet]) continue;
        for (const Index other : mesh_.entity_cells(facet))
          if (std::ranges::count(mesh_.entity_cells(entity), other) > 0 && std::ranges::count(cells, other) == 0)
            cells.push_back(other);
      }
    }
    return cells;
  }

  const Mesh& mesh_;
  std::vector<bool> cut_;
  std::vector<bool> touched_;
};

/// Replaces a simplex by those that have a centre in place of each vertex of its entity, for one centre after another.
void append_split(const CellRecord& cell, const std::vector<SubVertex>& simplex, std::span<const SubVertex> centres,
                  std::vector<CellRecord>& cells) {
  if (centres.empty()) return cells.push_back(sub_simplex(cell, simplex));
  const SubVertex& centre = centres[0];
  const auto is_corner = [&](const SubVertex& v) {
    return std::has_single_bit(v.support) && (v.support & centre.support) != 0;
  };
  if (std::ranges::count_if(simplex, is_corner) < std::popcount(centre.support))
    return append_split(cell, simplex, centres.subspan(1), cells);
  for (std::size_t v = 0; v < simplex.size(); ++v) {
    if (!is_corner(simplex[v])) continue;
    std::vector<SubVertex> part = simplex;
    part[v] = centre;
    append_split(cell, part, centres.subspan(1), cells);
  }
}

/// The mesh with a vertex at the centre of each stuck entity of a dimension, where the crack can then open.
Mesh loosened(const Mesh& mesh, const Selection& facets, int dimension) {
  const Sides sides(mesh, facets);
  std::map<Index, std::vector<SubVertex>> centres;
  collectively(mesh.comm(), [&] {
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
      const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
      for (int e = reference.first[dimension]; e < reference.first[dimension + 1]; ++e) {
        if (!sides.is_stuck(mesh.cell_entities(cell)[e])) continue;
        if (!reference.is_simplex())
          throw InputError(
              fmt::format("the crack cannot open along {}: it is only one cell wide there, so no vertex "
                          "lies inside it. Use a finer mesh",
                          mesh.describe_cell(cell)));
        centres[cell].push_back(centre_of(mesh, cell, e));
      }
    }
  });
  if (!any(mesh.comm(), !centres.empty())) return mesh;

  std::vector<CellRecord> cells;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    if (!centres.contains(cell)) {
      cells.push_back(cell_record(mesh, cell));
      continue;
    }
    std::ranges::sort(centres[cell], {}, &SubVertex::id);  // So that neighbours cut their common face alike.
    append_split(cell_record(mesh, cell), sub_vertices(mesh, cell), centres[cell], cells);
  }
  return mesh_from_records(mesh, std::move(cells));
}

/// The unit tangent with which a boundary edge leaves one of its vertices.
Point tangent_from(const Mesh& mesh, Index edge, Index vertex) {
  const Index cell = mesh.entity_cells(edge)[0];
  const Index other = mesh.entity_vertices(edge)[0] + mesh.entity_vertices(edge)[1] - vertex;
  const std::vector<Point>& corners = reference_cell(mesh.cell_shape(cell)).vertices;
  const Point& start = corners[local_entity(mesh, cell, vertex)];
  MappedPoints mapped;
  mesh.map(cell, {&start, 1}, mapped);
  const Point chord = mesh.position(other) - mesh.position(vertex);
  const Point tangent = mapped.jacobians[0] * (corners[local_entity(mesh, cell, other)] - start);
  return norm(tangent) > 0.01 * norm(chord) ? tangent / norm(tangent) : chord / norm(chord);  // Quarter-point cells.
}

}  // namespace
}  // namespace detail

Mesh Mesh::with_crack(const Selection& facets) const {
  using namespace detail;
  bool is_refined = false;
  for (Index cell = 0; cell < owned_cell_count(); ++cell) is_refined |= !without_lineage(store_->history[cell]).empty();
  if (any(comm(), is_refined))
    throw InputError(fmt::format("{} is already refined locally; open its cracks first", store_->frame.source));
  if (is_periodic(*this)) return with_sides_joined(cut_open(*this).with_crack(facets), periods_of(*this));
  Mesh mesh = split_side_nodes(*this);
  if (!Sides(mesh, facets).cuts_anything())
    throw InputError(
        fmt::format("the crack \"{}\" has no facet inside {}; a mesh that is already slit needs no cutting",
                    fmt::join(facets.groups, ", "), store_->frame.source));
  for (int d = 1; d < dimension(); ++d) mesh = loosened(mesh, facets, d);

  const Sides sides(mesh, facets);
  std::vector<CellRecord> cells = owned_records(mesh);
  for (CellRecord& cell : cells) cell.history.clear();  // Its lineage names vertices that are about to change.
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    std::ranges::transform(mesh.entity_vertices(mesh.entity_of(cell)), cells[cell].vertices.begin(),
                           [&](Index vertex) { return sides.vertex_id(vertex, cell); });
  return mesh_from_records(mesh, std::move(cells));
}

// At a tip the boundary turns back on itself, with the body ahead.
std::vector<CrackTip> crack_tips(const Mesh& mesh) {
  if (mesh.dimension() != 2) return {};
  std::map<Index, std::vector<Point>> tangents;
  for (Index edge = mesh.first_entity(1); edge < mesh.first_entity(2); ++edge)
    for (const Index vertex : mesh.entity_vertices(edge))
      if (mesh.is_boundary_facet(edge) && mesh.owns(vertex))
        tangents[vertex].push_back(detail::tangent_from(mesh, edge, vertex));

  std::vector<CrackTip> tips;
  for (const auto& [vertex, leaving] : tangents) {
    if (leaving.size() != 2 || norm(leaving[0] - leaving[1]) > 1e-3) continue;
    const CrackTip tip{mesh.position(vertex), (leaving[0] + leaving[1]) / -norm(leaving[0] + leaving[1])};
    const auto is_ahead = [&](Index cell) {
      return dot(detail::vertex_mean(mesh, mesh.entity_of(cell)) - tip.position, tip.direction) > 0;
    };
    if (std::ranges::any_of(mesh.entity_cells(vertex), is_ahead)) tips.push_back(tip);
  }
  tips = detail::gather_all(mesh.comm(), tips);
  std::ranges::sort(tips, {}, [](const CrackTip& tip) { return std::pair(tip.position[0], tip.position[1]); });
  return tips;
}

}  // namespace lobatto
