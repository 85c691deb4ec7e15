#include <lobatto/mesh/summary.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>

namespace lobatto {
namespace {

using namespace detail;

/// By the midpoint rule.
double cell_measure(const Mesh& mesh, Index cell) {
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  thread_local MappedPoints mapped;
  mesh.map(cell, std::array{reference.centre()}, mapped);
  return reference.measure * std::abs(determinant(mapped.jacobians[0]));
}

/// The outward unit normal of a boundary facet at a weighted mean of some of its vertices, the first counting twice.
Point normal_at(const Mesh& mesh, Index facet, std::span<const Index> vertices) {
  const Index cell = mesh.entity_cells(facet)[0];
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  Point xi = reference.vertices[local_entity(mesh, cell, vertices[0])];
  for (const Index vertex : vertices) xi += reference.vertices[local_entity(mesh, cell, vertex)];
  xi = xi / (1.0 + static_cast<double>(vertices.size()));
  thread_local MappedPoints mapped;
  mesh.map(cell, {&xi, 1}, mapped);
  const Point normal = transpose(inverse(mapped.jacobians[0])) * reference.normal(local_entity(mesh, cell, facet));
  return normal / norm(normal);
}

/// For each owned ridge, a vertex in 2D and an edge in 3D, the boundary facets that meet there.
std::map<Index, std::vector<Index>> boundary_ridges(const Mesh& mesh) {
  std::map<Index, std::vector<Index>> ridges;
  for (Index facet = mesh.first_entity(mesh.dimension() - 1); facet < mesh.first_entity(mesh.dimension()); ++facet) {
    if (!mesh.is_boundary_facet(facet)) continue;
    const Index cell = mesh.entity_cells(facet)[0];
    if (mesh.store().cells[cell].root->is_straight()) continue;
    const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
    for (const int e : reference.entities[local_entity(mesh, cell, facet)].closure)
      if (const Index ridge = mesh.cell_entities(cell)[e];
          reference.entities[e].dimension == mesh.dimension() - 2 && mesh.owns(ridge))
        ridges[ridge].push_back(facet);
  }
  return ridges;
}

}  // namespace

// A kink by the angle a turns the gradient by about a / 4, in a layer as thick as a cell over its order. It is taken
// for a real corner if it is more than the facets bend by themselves.
double geometry_error(const Mesh& mesh) {
  bool curved = false;
  for (const MeshStore::Cell& cell : mesh.store().cells) curved = curved || !cell.root->is_straight();
  if (!any(mesh.comm(), curved)) return 0;

  double disturbed = 0, measure = 0;
  for (const auto& [ridge, facets] : boundary_ridges(mesh)) {
    if (facets.size() != 2) continue;
    std::array<Point, 2> normals;
    double bend = 0, layer = 0;
    for (int i = 0; i < 2; ++i) {
      const Index cell = mesh.entity_cells(facets[i])[0];
      normals[i] = normal_at(mesh, facets[i], mesh.entity_vertices(ridge));
      bend = std::max(bend, norm(normals[i] - normal_at(mesh, facets[i], mesh.entity_vertices(facets[i]))));
      layer += cell_measure(mesh, cell) / (2 * mesh.store().cells[cell].root->order);
    }
    if (const double kink = norm(normals[0] - normals[1]); kink < std::min(bend, 0.3))
      disturbed += kink * kink / 16 * layer;
  }
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) measure += cell_measure(mesh, cell);
  return std::sqrt(sum(mesh.comm(), disturbed) / sum(mesh.comm(), measure));
}

}  // namespace lobatto
