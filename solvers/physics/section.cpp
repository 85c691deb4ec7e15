#include <lobatto/physics/section.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {
namespace {

/// A facet as one of its cells sees it, at its centre.
struct Side {
  Index cell;
  int facet;
  bool is_inside;
  Point reference, position, normal;
};

std::vector<Side> owned_sides(const Mesh& mesh, const std::vector<bool>& facets) {
  std::vector<Side> sides;
  MappedPoints mapped;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
    for (int facet = reference.first_facet(); facet < reference.interior(); ++facet) {
      const Index entity = mesh.cell_entities(cell)[facet];
      if (!facets[entity]) continue;
      const Point xi = reference.embed(facet, reference_cell(reference.entities[facet].shape).centre());
      mesh.map(cell, {&xi, 1}, mapped);
      const Point normal = dot(reference.normal(facet), inverse(mapped.jacobians[0]));
      sides.push_back({cell, facet, !mesh.is_boundary_facet(entity), xi, mapped.positions[0], normal / norm(normal)});
    }
  }
  return sides;
}

std::vector<Coefficient> faced_axis(const Mesh& mesh, const std::vector<Side>& sides) {
  constexpr double least_cosine = 0.55;  // A plane faces some axis by at least 1 / sqrt(3).
  for (int axis = 0; axis < mesh.dimension(); ++axis) {
    const auto faces = [&](const Side& side) { return !side.is_inside || std::abs(side.normal[axis]) > least_cosine; };
    if (!all(mesh.comm(), std::ranges::all_of(sides, faces))) continue;
    std::vector<Coefficient> direction(mesh.dimension());
    direction[axis] = 1.0;
    return direction;
  }
  throw InputError(
      "the facets lie inside the mesh and face no one axis; say which way their normal points, as in "
      R"(normal = ["x", "y"] for a circle round the origin)");
}

bool points_along(const Mesh& mesh, const Side& side, const std::vector<Coefficient>& direction) {
  Point along;
  for (std::size_t k = 0; k < direction.size(); ++k)
    direction[k].evaluate({&mesh, side.cell, {&side.reference, 1}, {&side.position, 1}}, {&along.entries[k], 1});
  if (std::abs(dot(along, side.normal)) <= 1e-3 * norm(along))
    throw InputError(fmt::format("at {} the given normal lies in the facet; it must point through it",
                                 to_string(side.position, mesh.dimension())));
  return dot(along, side.normal) > 0;
}

}  // namespace

Section::Section(const Mesh& mesh, std::vector<bool> facets, const std::vector<Coefficient>& normal)
    : mesh_(mesh), facets_(std::move(facets)), leaving_(mesh.owned_cell_count()), behind_(mesh.entity_count()) {
  const std::vector<Side> sides = owned_sides(mesh, facets_);
  const std::vector<Coefficient> direction = normal.empty() ? faced_axis(mesh, sides) : normal;
  std::array<std::vector<double>, 3> normals;  // Summed at the vertices.
  normals.fill(std::vector<double>(mesh.entity_count()));
  collectively(mesh.comm(), [&] {
    for (const Side& side : sides) {
      if (side.is_inside && !points_along(mesh, side, direction)) continue;
      leaving_[side.cell] |= 1U << side.facet;
      for (const Index vertex : mesh.entity_vertices(mesh.cell_entities(side.cell)[side.facet]))
        for (int k = 0; k < 3; ++k) normals[k][vertex] += side.normal[k];
    }
  });
  for (std::vector<double>& component : normals) mesh.halo().combine(std::span(component), MPI_SUM);

  // A cell that is put on the wrong side only makes the layer's boundary longer.
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const Index inside = mesh.entity_of(cell);
    const Point centre = vertex_mean(mesh, inside);
    double height = 0;
    for (const Index vertex : mesh.entity_vertices(inside))
      height += dot(generate<3>([&](int k) { return normals[k][vertex]; }), centre - mesh.position(vertex));
    behind_[inside] = leaving_[cell] != 0 || height < 0 ? 1 : 0;
  }
  mesh.halo().update(std::span(behind_));
}

bool Section::bounds(Index facet) const {
  return facets_[facet] ||
         !std::ranges::all_of(mesh_.entity_cells(facet), [&](Index cell) { return has_behind(cell); });
}

}  // namespace lobatto::detail
