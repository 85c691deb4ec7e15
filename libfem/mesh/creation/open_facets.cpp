#include <lobatto/mesh/creation/open_facets.hpp>

#include <lobatto/mesh/queries/nearest.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>

namespace lobatto::detail {
namespace {

constexpr double tolerance = 1e-6;  // Of a side's length: files are often written with seven digits.

/// How far a vertex may miss a side. In 3D that allows for files with fewer digits,
/// and for neighbours that approximate a curved surface each in their own way.
double allowance(const Mesh& mesh, Index cell, int entity, const Foot& foot, double radius) {
  if (mesh.dimension() < 3) return 2 * tolerance * radius;
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  const Corners x = vertex_positions(mesh, cell);
  double shortest = radius;
  for (int e = reference.first[1]; e < reference.first[2]; ++e)
    shortest = std::min(shortest, norm(x[reference.entities[e].vertices[0]] - x[reference.entities[e].vertices[1]]));
  const double sag = norm(foot.position - vertex_map(reference.shape, x, reference.embed(entity, foot.local)).position);
  return 2 * tolerance * radius + 2e-4 * shortest + 0.1 * sag;
}

}  // namespace

OpenFacets::OpenFacets(const Mesh& mesh) : mesh_(mesh) {
  for (Index facet = mesh.first_entity(mesh.dimension() - 1); facet < mesh.first_entity(mesh.dimension()); ++facet) {
    if (!mesh.is_boundary_facet(facet)) continue;
    const auto cycle = mesh.entity_vertices(facet);
    for (std::size_t i = 0; i < cycle.size(); ++i) {
      neighbours_[cycle[i]].insert(cycle[(i + 1) % cycle.size()]);
      neighbours_[cycle[(i + 1) % cycle.size()]].insert(cycle[i]);
    }
  }
}

const std::set<Index>& OpenFacets::neighbours(Index vertex) const {
  static const std::set<Index> none;
  const auto found = neighbours_.find(vertex);
  return found == neighbours_.end() ? none : found->second;
}

std::vector<Index> OpenFacets::round(Index vertex) const {
  std::vector<Index> facets;
  for (const Index cell : mesh_.entity_cells(vertex))
    for (const Index entity : mesh_.cell_entities(cell))
      if (mesh_.is_boundary_facet(entity) && std::ranges::count(mesh_.entity_vertices(entity), vertex) > 0)
        facets.push_back(entity);
  return facets;
}

Index OpenFacets::triangle(Index a, Index b, Index c) const {
  for (const Index facet : round(a))
    if (std::ranges::is_permutation(mesh_.entity_vertices(facet), std::array{a, b, c})) return facet;
  return -1;
}

std::optional<Point> OpenFacets::place_on(Index cell, int entity, Index vertex) const {
  const Index whole = mesh_.cell_entities(cell)[entity];
  const Point centre = vertex_mean(mesh_, whole);
  double radius = 0;
  for (const Index v : mesh_.entity_vertices(whole)) radius = std::max(radius, norm(mesh_.position(v) - centre));
  const double reach = mesh_.store().cells[cell].root->is_straight() ? radius : 1.5 * radius;
  const Point& x = mesh_.position(vertex);
  const auto is_within = [&](double distance) {
    return std::ranges::any_of(mesh_.entity_vertices(whole),
                               [&](Index v) { return norm(mesh_.position(v) - x) < distance; });
  };
  if (norm(x - centre) > reach || is_within(4 * tolerance * radius)) return {};
  const auto has_vertex = [&](Index c) { return std::ranges::count(mesh_.cell_entities(c), vertex) > 0; };
  if (mesh_.dimension() == 3 && std::ranges::any_of(mesh_.entity_cells(whole), has_vertex)) return {};

  const Foot foot = foot_on(mesh_, cell, entity, x);
  const double miss = allowance(mesh_, cell, entity, foot, radius);
  const bool lies_on = norm(foot.position - x) < miss && !is_within(2 * miss) &&
                       reference_cell(mesh_.entity_shape(whole)).excess(foot.local) < miss / radius;
  return lies_on ? std::optional(foot.local) : std::nullopt;
}

std::optional<OpenFacets::Crossing> OpenFacets::crossing(Index a, Index b, Index c) const {
  for (const Index d : neighbours(c)) {
    if (d == a || d == b || !joins(a, d) || !joins(b, d)) continue;
    const std::array facets{triangle(a, b, c), triangle(a, b, d), triangle(c, d, a), triangle(c, d, b)};
    if (std::ranges::count(facets, -1) > 0) continue;
    const Point first = mesh_.position(b) - mesh_.position(a), second = mesh_.position(d) - mesh_.position(c);
    const Point normal = cross(first, second) / norm(cross(first, second));
    const Point at = inverse(transpose(Matrix3{first, -second, normal})) * (mesh_.position(c) - mesh_.position(a));
    const bool crosses = std::abs(at[0] - 0.5) < 0.49 && std::abs(at[1] - 0.5) < 0.49 &&
                         std::abs(at[2]) < 0.1 * std::min(norm(first), norm(second));
    // The cells must lie outside the four triangles, not between them.
    const auto height = [&](Index facet) {
      const Index cell = mesh_.entity_cells(facet)[0];
      return dot(normal, vertex_mean(mesh_, mesh_.entity_of(cell)) - vertex_mean(mesh_, facet));
    };
    const auto is_apart = [&](Index facet) {
      const auto cell_of = [&](Index f) { return mesh_.entity_cells(f)[0]; };
      return cell_of(facet) != cell_of(facets[2]) && cell_of(facet) != cell_of(facets[3]);
    };
    if (crosses && is_apart(facets[0]) && is_apart(facets[1]) && height(facets[0]) * height(facets[2]) < 0)
      return Crossing{c, d, mesh_.position(a) + at[0] * first + 0.5 * at[2] * normal};
  }
  return {};
}

}  // namespace lobatto::detail
