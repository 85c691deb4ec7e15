#include <lobatto/space/transfer.hpp>

#include <algorithm>
#include <limits>

#include <lobatto/mesh/geometry/vertex_map.hpp>
#include <lobatto/mesh/refinement/polytope.hpp>
#include <lobatto/mesh/topology/cell_position.hpp>
#include <lobatto/space/layout.hpp>
#include <lobatto/space/projection.hpp>

namespace lobatto::detail {
namespace {

/// The vertices of a cell in space, or in its root.
Corners coordinates_of(const Mesh& mesh, Index cell, bool in_space) {
  if (!in_space) return cell_record(mesh, cell).corners;
  Corners positions{};
  std::ranges::transform(mesh.entity_vertices(mesh.entity_of(cell)), positions.begin(),
                         [&](Index vertex) { return mesh.position(vertex); });
  return positions;
}

/// A cell as seen from an origin nearby, so that no digits are lost in a small one.
struct Outline {
  const ReferenceCell& reference;
  VertexMap map;

  Outline(Shape shape, Corners corners, const Point& origin)
      : reference(reference_cell(shape)), map(shape, [&] {
          for (Point& corner : corners) corner -= origin;
          return corners;
        }()) {}

  /// By Newton's method, which gives up on points that lie far outside.
  Point reference_point(const Point& x) const {
    Point xi = reference.centre();
    for (int iteration = 0; iteration < (reference.is_simplex() ? 1 : 20); ++iteration) {
      Image image = map(xi);
      for (int axis = reference.dimension; axis < 3; ++axis) image.jacobian[axis][axis] = 1;
      const Point step = inverse(image.jacobian) * (x - image.position);
      xi += step;
      if (!(dot(step, step) > 1e-18 && dot(step, step) < 1e6)) break;
    }
    return xi;
  }
};

/// The entity of the coarse mesh that a point lies inside.
Index entity_at(const Mesh& mesh, const Location& location) {
  const Shape shape = mesh.cell_shape(location.cell);
  const auto weights = vertex_functions(shape, location.reference);
  unsigned support = 0;
  for (int v = 0; v < reference_cell(shape).vertex_count(); ++v)
    if (weights[v].value > 1e-4) support |= 1U << v;
  return mesh.cell_entities(location.cell)[carrier(shape, support)];
}

std::vector<Point> entity_centres(const ReferenceCell& cell) {
  std::vector<Point> centres;
  for (const ReferenceEntity& entity : cell.entities) {
    Point sum;
    for (const int v : entity.vertices) sum += cell.vertices[v];
    centres.push_back(sum / static_cast<double>(entity.vertices.size()));
  }
  return centres;
}

/// Copies the coefficients on the cells whose element is as it was, and returns the entities that this covers.
std::vector<bool> copy_unchanged(const Refinement& refinement, const Field& coarse, Field& fine) {
  std::vector<bool> covered(refinement.fine.entity_count());
  const Layout coarse_layout = coarse.layout(), fine_layout = fine.layout();
  std::vector<Index> from, to;
  for (Index cell = 0; cell < refinement.fine.owned_cell_count(); ++cell) {
    const std::optional<Index> old = unchanged_cell(refinement, cell);
    if (!old || coarse.space().element(*old) != fine.space().element(cell)) continue;
    coarse_layout.cell_unknowns(*old, from);
    fine_layout.cell_unknowns(cell, to);
    for (std::size_t i = 0; i < from.size(); ++i) fine.coefficients()[to[i]] = coarse.coefficients()[from[i]];
    for (const Index entity : refinement.fine.cell_entities(cell)) covered[entity] = true;
  }
  return covered;
}

}  // namespace

std::optional<Index> unchanged_cell(const Refinement& refinement, Index cell) {
  const auto ids = [](const Mesh& mesh, Index c) {
    std::array<GlobalId, max_cell_vertices> result{};
    for (int v = 0; v < reference_cell(mesh.cell_shape(c)).vertex_count(); ++v)
      result[v] = mesh.vertex_id(mesh.cell_entities(c)[v]);
    return result;
  };
  for (const Index coarse : refinement.families[refinement.family_of[cell]])
    if (refinement.coarse.cell_id(coarse) == refinement.fine.cell_id(cell) &&
        ids(refinement.coarse, coarse) == ids(refinement.fine, cell))
      return coarse;
  return std::nullopt;
}

std::vector<Location> coarse_locations(const Refinement& refinement, Index cell, std::span<const Point> reference) {
  std::vector<Location> locations(reference.size());
  if (const std::optional<Index> same = unchanged_cell(refinement, cell)) {
    std::ranges::transform(reference, locations.begin(), [&](const Point& xi) { return Location{*same, xi}; });
    return locations;
  }
  const Mesh& mesh = refinement.coarse;
  const std::vector<Index>& family = refinement.families[refinement.family_of[cell]];
  const bool in_space = is_placed_by_vertices(cell_record(mesh, family[0]));
  const Corners corners = coordinates_of(refinement.fine, cell, in_space);
  const Outline fine(refinement.fine.cell_shape(cell), corners, corners[0]);
  std::vector<double> excess(reference.size(), std::numeric_limits<double>::infinity());
  for (const Index candidate : family) {
    const Outline coarse(mesh.cell_shape(candidate), coordinates_of(mesh, candidate, in_space), corners[0]);
    for (std::size_t i = 0; i < reference.size(); ++i) {
      if (excess[i] <= 0) continue;
      const Point xi = coarse.reference_point(fine.map(reference[i]).position);
      const double outside = coarse.reference.excess(xi);
      if (!(outside < excess[i]) || !std::isfinite(norm(xi))) continue;
      excess[i] = outside;
      locations[i] = {candidate, xi};
    }
  }
  return locations;
}

void sample_coarse(const Refinement& refinement, const Field& field, Index cell, std::span<const Point> reference,
                   FieldSamples& result) {
  const std::vector<Location> locations = coarse_locations(refinement, cell, reference);
  const int n = field.components();
  result.values.resize(reference.size() * n);
  result.gradients.resize(reference.size() * n);
  std::vector<Point> points;
  FieldSamples part;
  for (const Index coarse : refinement.families[refinement.family_of[cell]]) {
    points.clear();
    for (const Location& location : locations)
      if (location.cell == coarse) points.push_back(location.reference);
    if (points.empty()) continue;
    field.sample(coarse, points, part);
    for (std::size_t i = 0, next = 0; i < locations.size(); ++i) {
      if (locations[i].cell != coarse) continue;
      std::copy_n(&part.values[next * n], n, &result.values[i * n]);
      std::copy_n(&part.gradients[next++ * n], n, &result.gradients[i * n]);
    }
  }
}

Space transfer(const Refinement& refinement, const Space& coarse) {
  const Mesh& mesh = refinement.fine;
  std::vector<int> degrees(mesh.entity_count(), 1);
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
    const std::vector<Location> centres = coarse_locations(refinement, cell, entity_centres(reference));
    for (int e = reference.vertex_count(); e < reference.entity_count(); ++e) {
      int& degree = degrees[mesh.cell_entities(cell)[e]];
      degree = std::max(degree, coarse.degrees()[entity_at(refinement.coarse, centres[e])]);
    }
  }
  return {mesh, std::move(degrees), coarse.options()};
}

Field transfer(const Refinement& refinement, const Field& coarse) {
  Field fine(transfer(refinement, coarse.space()), coarse.components());
  FieldSamples samples;
  const Sampler sampler = [&](const Sites& sites, std::span<double> values) {
    sample_coarse(refinement, coarse, sites.cell, sites.reference, samples);
    std::ranges::copy(samples.values, values.begin());
  };
  complete(fine, copy_unchanged(refinement, coarse, fine), sampler);
  return fine;
}

}  // namespace lobatto::detail
