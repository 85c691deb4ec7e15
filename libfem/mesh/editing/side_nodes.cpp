#include <lobatto/mesh/side_nodes.hpp>

#include <algorithm>

#include <lobatto/mesh/distribution/subcell.hpp>

namespace lobatto {

Mesh split_side_nodes(const Mesh& mesh) {
  using namespace detail;
  if (!mesh.has_side_nodes()) return mesh;
  std::vector<CellRecord> cells;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
    auto nodes = mesh.side_nodes(cell);
    nodes = {nodes.begin(), std::ranges::find(nodes, reference.interior(), &SideVertex::edge)};
    if (nodes.empty()) {
      cells.emplace_back(cell_record(mesh, cell)).polygon.clear();
    } else if (reference.is_simplex() && nodes.front().edge == nodes.back().edge) {
      const std::vector<int>& ends = reference.entities[nodes[0].edge].vertices;
      append_fan(mesh, cell, sub_vertices(mesh, cell)[3 - ends[0] - ends[1]], cells);
    } else {
      append_fan(mesh, cell, centre_of(mesh, cell, reference.interior()), cells);
    }
  }
  return mesh_from_records(mesh, std::move(cells));
}

}  // namespace lobatto
