#include <lobatto/mesh/distribution/subcell.hpp>

#include <lobatto/mesh/topology/ids.hpp>

namespace lobatto::detail {

std::vector<SubVertex> sub_vertices(const Mesh& mesh, Index cell) {
  std::vector<SubVertex> vertices;
  for (const Point& corner : reference_cell(mesh.cell_shape(cell)).vertices) {
    const Index vertex = mesh.cell_entities(cell)[vertices.size()];
    vertices.push_back({mesh.vertex_id(vertex), corner, mesh.position(vertex), 1U << vertices.size()});
  }
  return vertices;
}

SubVertex centre_of(const Mesh& mesh, Index cell, int entity) {
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  const Index whole = mesh.cell_entities(cell)[entity];
  SubVertex centre{1, reference.embed(entity, reference_cell(reference.entities[entity].shape).centre()),
                   vertex_mean(mesh, whole)};
  for (const Index vertex : mesh.entity_vertices(whole)) centre.id = derived_id(centre.id, mesh.vertex_id(vertex));
  for (const int v : reference.entities[entity].vertices) centre.support |= 1U << v;
  return centre;
}

CellRecord sub_simplex(const CellRecord& cell, std::span<const SubVertex> vertices) {
  CellRecord part{vertices.size() == 3 ? Shape::triangle : Shape::tetrahedron, cell.id, {}, cell.root};
  Corners positions{};
  for (std::size_t v = 0; v < vertices.size(); ++v) {
    part.id = derived_id(part.id, vertices[v].id);
    part.vertices[v] = vertices[v].id;
    part.corners[v] = vertex_map(cell.shape, cell.corners, vertices[v].reference).position;
    positions[v] = vertices[v].position;
  }
  if (cell.root->is_straight())
    part = root_record(straight_root(part.shape, part.id, cell.root->number, positions), part.vertices);

  const ReferenceCell &simplex = reference_cell(part.shape), &whole = reference_cell(cell.shape);
  for (int e = 0; e < simplex.interior(); ++e) {
    unsigned support = 0;
    for (const int v : simplex.entities[e].vertices) support |= vertices[v].support;
    const int holder = entity_with_vertices(cell.shape, support);
    if (holder >= 0 && whole.entities[holder].dimension == simplex.entities[e].dimension)
      part.labels[e] = cell.labels[holder];
  }
  part.labels[simplex.interior()] = cell.labels[whole.interior()];
  return part;
}

void append_fan(const Mesh& mesh, Index cell, const SubVertex& apex, std::vector<CellRecord>& cells) {
  const CellRecord record = cell_record(mesh, cell);
  const ReferenceCell& reference = reference_cell(record.shape);
  const std::vector<SubVertex> corners = sub_vertices(mesh, cell);
  for (int edge = reference.first_facet(); edge < reference.interior(); ++edge) {
    const SubVertex &from = corners[reference.entities[edge].vertices[0]],
                    &to = corners[reference.entities[edge].vertices[1]];
    if (apex.id == from.id || apex.id == to.id) continue;
    SubVertex last = from;
    for (const SideVertex& node : mesh.side_nodes(cell)) {
      if (node.edge != edge) continue;
      const SubVertex next{mesh.vertex_id(node.vertex), reference.embed(edge, {node.fraction, 0, 0}),
                           mesh.position(node.vertex), from.support | to.support};
      cells.push_back(sub_simplex(record, std::array{last, next, apex}));
      last = next;
    }
    cells.push_back(sub_simplex(record, std::array{last, to, apex}));
  }
}

}  // namespace lobatto::detail
