#include <lobatto/mesh/creation/hanging.hpp>

#include <fmt/format.h>

#include <optional>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/creation/check.hpp>
#include <lobatto/mesh/creation/joining.hpp>
#include <lobatto/mesh/creation/open_facets.hpp>
#include <lobatto/mesh/distribution/subcell.hpp>
#include <lobatto/mesh/topology/topology.hpp>

namespace lobatto::detail {
namespace {

constexpr double tolerance = 1e-6;  // Of a side's length: files are often written with seven digits.

/// The corner of a straight quadrilateral that lies on the line between its neighbours, or -1.
int flat_corner(const Mesh& mesh, Index cell) {
  if (mesh.cell_shape(cell) != Shape::quadrilateral || mesh.is_affine(cell)) return -1;
  if (!mesh.store().cells[cell].root->is_straight()) return -1;
  const Corners x = vertex_positions(mesh, cell);
  for (int v = 0; v < 4; ++v) {
    const Point in = x[v] - x[(v + 3) % 4], out = x[(v + 1) % 4] - x[v];
    const double height = norm(cross(x[(v + 2) % 4] - x[v], in + out));
    if (dot(in, out) > 0 && norm(cross(in, out)) < tolerance * std::min(height, dot(in + out, in + out))) return v;
  }
  return -1;
}

/// Whether both edges at a flat corner are sides of other cells, and will stay so.
bool can_hang(const Mesh& mesh, Index cell, int corner) {
  const auto entities = mesh.cell_entities(cell);
  for (const Index edge : {entities[4 + corner], entities[4 + (corner + 3) % 4]}) {
    const auto cells = mesh.entity_cells(edge);
    if (cells.size() < 2) return false;
    const Index other = cells[0] + cells[1] - cell;
    const int flat = flat_corner(mesh, other);
    if (flat >= 0 && std::ranges::count(mesh.entity_vertices(edge), mesh.cell_entities(other)[flat]) > 0) return false;
  }
  return true;
}

CellRecord triangle_with_side_node(const Mesh& mesh, Index cell, int corner) {
  const std::vector<SubVertex> vertices = sub_vertices(mesh, cell);
  const SubVertex &node = vertices[corner], &to = vertices[(corner + 1) % 4], &from = vertices[(corner + 3) % 4];
  CellRecord triangle = sub_simplex(cell_record(mesh, cell), std::array{from, to, vertices[(corner + 2) % 4]});
  triangle.side_nodes.push_back(
      {from.id, to.id, node.id, norm(node.position - from.position) / norm(to.position - from.position)});
  return triangle;
}

/// A neighbour of `vertex` that lies on an entity of a cell, at none of its corners, and beyond `least` on its first
/// axis.
std::optional<SideVertex> next_on(const OpenFacets& open, Index cell, int entity, Index vertex, double least = -1) {
  for (const Index other : open.neighbours(vertex))
    if (const auto local = open.place_on(cell, entity, other); local && (*local)[0] > least + tolerance)
      return SideVertex{entity, other, (*local)[0]};
  return {};
}

/// A vertex inside an entity, if such vertices are joined to all of its corners, or to three.
std::optional<SideVertex> hanging_on(const Mesh& mesh, const OpenFacets& open, Index cell, int entity) {
  const std::vector<int>& corners = reference_cell(mesh.cell_shape(cell)).entities[entity].vertices;
  std::optional<SideVertex> first;
  int spare = corners.size() == 4 ? 1 : 0;
  for (const int corner : corners) {
    const auto node = next_on(open, cell, entity, mesh.cell_entities(cell)[corner]);
    if (!node && spare-- == 0) return {};
    if (!first) first = node;
  }
  return first;
}

/// A place where a face of a 3D cell does not match the faces beyond it.
std::optional<Point> mismatch_of(const Mesh& mesh, const OpenFacets& open, Index cell) {
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  for (int face = reference.first_facet(); face < reference.interior(); ++face) {
    const Index facet = mesh.cell_entities(cell)[face];
    if (!mesh.is_boundary_facet(facet)) continue;
    const auto v = mesh.entity_vertices(facet);
    for (const int entity : std::span(reference.entities[face].closure).subspan(v.size()))
      if (const auto node = hanging_on(mesh, open, cell, entity)) return mesh.position(node->vertex);
    if (v.size() == 4
            ? open.joins(v[0], v[2]) || open.joins(v[1], v[3])
            : open.crossing(v[0], v[1], v[2]) || open.crossing(v[1], v[2], v[0]) || open.crossing(v[2], v[0], v[1]))
      return vertex_mean(mesh, facet);
  }
  return {};
}

Mesh joined(const Mesh& mesh) {
  const OpenFacets open(mesh);
  bool conforms = true;
  for (Index cell = 0; cell < mesh.owned_cell_count() && conforms; ++cell) conforms = !mismatch_of(mesh, open, cell);
  if (all(mesh.comm(), conforms)) return mesh;

  const Mesh result = with_transition_cells(mesh);
  const OpenFacets still_open(result);
  collectively(mesh.comm(), [&] {
    for (Index cell = 0; cell < result.owned_cell_count(); ++cell)
      if (const auto place = mismatch_of(result, still_open, cell))
        throw InputError(
            fmt::format("the cells at {} cannot be joined to {}. Cells can be joined where the faces on one side fill "
                        "a face on the "
                        "other, and share its corners; remesh so that they do",
                        to_string(*place), result.describe_cell(cell)));
  });
  check_geometry(result);
  return result;
}

/// Follows the short sides along a long one, as far as this rank can see them.
std::vector<SideVertex> further_side_nodes(const Mesh& mesh, const OpenFacets& open, Index cell, int edge) {
  std::optional<SideVertex> last;
  for (const SideVertex& node : mesh.side_nodes(cell))
    if (node.edge == edge) last = node;
  const auto entities = mesh.cell_entities(cell);
  const Index end = entities[reference_cell(mesh.cell_shape(cell)).entities[edge].vertices[1]];
  if (last ? find_edge(mesh.store(), last->vertex, end) >= 0 : !mesh.is_boundary_facet(entities[edge])) return {};

  std::vector<SideVertex> nodes;
  for (auto node = last ? next_on(open, cell, edge, last->vertex, last->fraction) : hanging_on(mesh, open, cell, edge);
       node; node = next_on(open, cell, edge, node->vertex, node->fraction))
    nodes.push_back(*node);
  if (last && nodes.empty())
    throw InputError(fmt::format("the cells along a side of {}, leave a gap at {}; they must cover it from end to end",
                                 mesh.describe_cell(cell), to_string(mesh.position(last->vertex), 2)));
  return nodes;
}

}  // namespace

Mesh without_flat_corners(const Mesh& mesh) {
  bool found = false;
  for (Index cell = 0; cell < mesh.owned_cell_count() && !found; ++cell) found = flat_corner(mesh, cell) >= 0;
  if (!any(mesh.comm(), found)) return mesh;

  std::vector<CellRecord> cells;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const int corner = flat_corner(mesh, cell);
    if (corner < 0) {
      cells.push_back(cell_record(mesh, cell));
    } else if (can_hang(mesh, cell, corner)) {
      cells.push_back(triangle_with_side_node(mesh, cell, corner));
    } else {
      append_fan(mesh, cell, sub_vertices(mesh, cell)[corner], cells);
    }
  }
  return mesh_from_records(mesh, std::move(cells));
}

Mesh with_hanging_vertices(const Mesh& mesh) {
  if (mesh.dimension() == 1) return mesh;
  if (mesh.dimension() == 3) return joined(mesh);
  const OpenFacets open(mesh);
  std::vector<std::pair<Index, SideVertex>> found;
  collectively(mesh.comm(), [&] {
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
      const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
      for (int edge = reference.first_facet(); edge < reference.interior(); ++edge)
        for (const SideVertex& node : further_side_nodes(mesh, open, cell, edge)) found.emplace_back(cell, node);
    }
  });
  if (!any(mesh.comm(), !found.empty())) return mesh;

  std::vector<CellRecord> cells = owned_records(mesh);
  for (const auto& [cell, node] : found) {
    CellRecord& record = cells[cell];
    const std::vector<int>& ends = reference_cell(record.shape).entities[node.edge].vertices;
    record.side_nodes.push_back(
        {record.vertices[ends[0]], record.vertices[ends[1]], mesh.vertex_id(node.vertex), node.fraction});
  }
  // The new side nodes bring their cells as ghosts, and with them what lies further along each side.
  return with_hanging_vertices(mesh_from_records(mesh, std::move(cells)));
}

}  // namespace lobatto::detail
