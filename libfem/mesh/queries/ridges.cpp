#include <lobatto/mesh/queries/ridges.hpp>

#include <map>

#include <lobatto/mesh/geometry/lattice.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>

namespace lobatto::detail {
namespace {

double angle_between(const Point& a, const Point& b) { return 2 * std::asin(std::min(1.0, norm(a - b) / 2)); }

std::optional<Ridge> measure_ridge(const Mesh& mesh, Index entity, std::span<const Index> facets, Surfaces surfaces) {
  const auto ends = mesh.entity_vertices(entity);
  const Point along = mesh.position(ends.back()) - mesh.position(ends[0]);
  Ridge ridge{entity, vertex_mean(mesh, entity), ends.size() == 1 ? 1 : norm(along)};
  const Quadrature& rule = quadrature(Shape::line, ends.size() == 1 ? 0 : 7);
  std::vector<Point> normals;
  for (int i = 0; i < 2; ++i) {
    const Index cell = cell_behind(mesh, facets[i], surfaces);
    const std::optional<RootFacet> facet = RootFacet::of(mesh, cell, facets[i]);
    if (!facet) return {};
    const Point from = in_root(mesh, cell, ends[0]), to = in_root(mesh, cell, ends.back());
    for (const Point& t : rule.points) normals.push_back(facet->at(from + t[0] * (to - from)).normal);

    const RootFacet::Sample near = facet->at(0.5 * (from + to)), centre = facet->at(facet->centre());
    Point across = centre.position - near.position;
    if (ends.size() > 1) across -= dot(across, along) / dot(along, along) * along;
    const double turn = 2 * std::abs(dot(centre.normal - near.normal, across)) / norm(across);
    ridge.sides[i] = {facets[i],     facet->root().order, !facet->root().sides.empty(), 2 * norm(across), turn,
                      facet->bend(), facet->concavity()};
  }
  for (int q = 0; q < rule.size(); ++q)
    ridge.kink += rule.weights[q] * std::pow(angle_between(normals[q], normals[rule.size() + q]), 2);
  ridge.kink = std::sqrt(ridge.kink);
  for (const Point& normal : normals) ridge.normal += normal;
  ridge.normal = ridge.normal / norm(ridge.normal);
  // A map may be singular at a vertex, and then has no normal there.
  const auto is_number = [](const Point& normal) { return std::isfinite(norm(normal)); };
  return std::ranges::all_of(normals, is_number) ? std::optional(ridge) : std::nullopt;
}

}  // namespace

Index cell_behind(const Mesh& mesh, Index facet, Surfaces surfaces) {
  const auto cells = mesh.entity_cells(facet);
  if (surfaces == Surfaces::boundary) return mesh.is_boundary_facet(facet) ? cells[0] : -1;
  if (cells.size() != 2 || reference_cell(mesh.entity_shape(facet)).dimension != mesh.dimension() - 1) return -1;
  const auto label = [&](Index cell) { return mesh.store().labels[mesh.entity_of(cell)]; };
  if (label(cells[0]) == label(cells[1])) return -1;
  const auto bodies = [&](Index cell) {
    std::vector<int> groups = mesh.store().frame.label_groups[label(cell)];
    std::erase_if(groups, [&](int group) { return mesh.groups()[group].number == 0; });
    return groups;
  };
  return bodies(cells[0]) == bodies(cells[1]) ? -1 : std::ranges::min(cells, {}, bodies);
}

Point in_root(const Mesh& mesh, Index cell, Index vertex) {
  const auto corners = mesh.store().corners[cell];
  const int v = local_entity(mesh, cell, vertex);
  return corners.empty() ? reference_cell(mesh.cell_shape(cell)).vertices[v] : corners[v];
}

std::optional<RootFacet> RootFacet::of(const Mesh& mesh, Index cell, Index facet) {
  const RootCell& root = *mesh.store().cells[cell].root;
  const ReferenceCell& reference = reference_cell(root.shape);
  for (int f = reference.first_facet(); f < reference.interior(); ++f) {
    const Point& origin = reference.vertices[reference.entities[f].vertices[0]];
    const auto lies_in = [&](Index v) {
      return std::abs(dot(reference.normal(f), in_root(mesh, cell, v) - origin)) < 1e-14;
    };
    if (std::ranges::all_of(mesh.entity_vertices(facet), lies_in)) return RootFacet(root, f);
  }
  return {};
}

RootFacet::Sample RootFacet::at(const Point& reference) const {
  thread_local MappedPoints mapped;
  root_->map({&reference, 1}, mapped);
  const ReferenceCell& cell = reference_cell(root_->shape);
  for (int axis = cell.dimension; axis < 3; ++axis) mapped.jacobians[0][axis][axis] = 1;
  const Point normal = transpose(inverse(mapped.jacobians[0])) * cell.normal(entity_);
  return {mapped.positions[0], normal / norm(normal)};
}

Point RootFacet::centre() const {
  const ReferenceCell& cell = reference_cell(root_->shape);
  return cell.embed(entity_, reference_cell(cell.entities[entity_].shape).centre());
}

double RootFacet::bend() const {
  if (root_->affine) return 0;
  constexpr double reach = 0.9;  // The map may be singular at a vertex.
  const ReferenceCell& cell = reference_cell(root_->shape);
  const Point middle = centre(), normal = at(middle).normal;
  double most = 0;
  for (const int v : cell.entities[entity_].vertices)
    most = std::max(most, angle_between(normal, at(middle + reach * (cell.vertices[v] - middle)).normal));
  return 2 * most / reach;
}

double RootFacet::sag() const {
  if (root_->is_straight()) return 0;
  const ReferenceCell& cell = reference_cell(root_->shape);
  double most = 0;
  for (const Point& node : lattice(cell.entities[entity_].shape, 4)) {
    const Point xi = cell.embed(entity_, node);
    most = std::max(most, norm(at(xi).position - vertex_map(cell.shape, root_->vertices, xi).position));
  }
  return most;
}

double RootFacet::concavity() const {
  if (root_->is_straight()) return 0;
  const Sample middle = at(centre());
  const Point chord = vertex_map(root_->shape, root_->vertices, centre()).position;
  return dot(chord - middle.position, middle.normal) > 0 ? bend() / diameter() : 0;
}

double RootFacet::diameter() const {
  Bounds box;
  for (const int v : reference_cell(root_->shape).entities[entity_].vertices) box.include(root_->vertices[v]);
  return box.diagonal();
}

std::vector<Ridge> ridges_of(const Mesh& mesh, Surfaces surfaces) {
  std::map<Index, std::vector<Index>> facets_at;
  for (Index facet = mesh.first_entity(mesh.dimension() - 1); facet < mesh.first_entity(mesh.dimension()); ++facet) {
    const Index cell = cell_behind(mesh, facet, surfaces);
    if (cell < 0) continue;
    const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
    for (const int e : reference.entities[local_entity(mesh, cell, facet)].closure)
      if (const Index entity = mesh.cell_entities(cell)[e];
          reference.entities[e].dimension == mesh.dimension() - 2 && mesh.owns(entity))
        facets_at[entity].push_back(facet);
  }
  std::vector<Ridge> ridges;
  for (const auto& [entity, facets] : facets_at)
    if (facets.size() == 2)
      if (const auto ridge = measure_ridge(mesh, entity, facets, surfaces)) ridges.push_back(*ridge);
  return ridges;
}

double rough_measure(const Mesh& mesh, Index entity) {
  const Index cell = mesh.entity_cells(entity)[0];
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  const int local = local_entity(mesh, cell, entity);
  const ReferenceCell& own = reference_cell(reference.entities[local].shape);
  thread_local MappedPoints mapped;
  mesh.map(cell, std::array{reference.embed(local, own.centre())}, mapped);
  Matrix3 tangents, unused = identity;
  for (int axis = 0; axis < own.dimension; ++axis) {
    tangents[axis] = mapped.jacobians[0] * reference.tangent(local, axis);
    unused[axis] = {};
  }
  return own.measure * std::sqrt(std::abs(determinant(tangents * transpose(tangents) + unused)));
}

// Moving a surface by d along its normal changes the solution by the energy |grad u|^2 |d|^2, in the seminorm of
// H^(1/2). For the error of interpolating an arc at equal steps, the Fourier series gives |d|^2 = (kink width)^2 / c,
// with a c for each order. In a wall that is thinner than the waves of d are long, the energy grows by their ratio.
double error_from_kinks(const Mesh& mesh, const std::vector<Ridge>& ridges) {
  constexpr std::array<double, 11> c{0, 103, 725, 492, 2120, 2150, 5270, 5850, 10600, 11900, 18500};
  std::array<double, 2> measures{};
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) measures[0] += rough_measure(mesh, mesh.entity_of(cell));
  for (Index facet = mesh.first_entity(mesh.dimension() - 1); facet < mesh.first_entity(mesh.dimension()); ++facet)
    if (mesh.is_boundary_facet(facet) && mesh.owns(facet)) measures[1] += rough_measure(mesh, facet);
  all_reduce<double>(mesh.comm(), measures, MPI_SUM);
  const double thickness = 2 * measures[0] / measures[1];

  double energy = 0;
  for (const Ridge& ridge : ridges) {
    for (const Ridge::Side& side : ridge.sides) {
      // Of the gradient over its root mean square. It gathers at a hole that is small beside the body.
      const double concentration = 3 * (1 + std::min(1.2, 2 * thickness * side.concavity));
      energy += 0.5 * ridge.length * std::pow(concentration * ridge.kink * side.width, 2) / c[side.order] *
                std::hypot(1, side.width / (2 * side.order * thickness));
    }
  }
  return std::sqrt(sum(mesh.comm(), energy) / measures[0]);
}

}  // namespace lobatto::detail
