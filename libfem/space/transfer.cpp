#include <lobatto/space/transfer.hpp>

#include <algorithm>
#include <limits>

#include <lobatto/mesh/geometry/vertex_map.hpp>
#include <lobatto/mesh/refinement/polytope.hpp>
#include <lobatto/mesh/topology/cell_record.hpp>
#include <lobatto/space/projection.hpp>

namespace lobatto::detail {
namespace {

/// A cell in the coordinates of its root, from an origin nearby so that no digits are lost in a small cell.
struct Outline {
  const ReferenceCell& reference;
  VertexMap map;

  Outline(CellRecord record, const Point& origin)
      : reference(reference_cell(record.shape)), map(record.shape, [&] {
          for (Point& corner : record.corners) corner -= origin;
          return record.corners;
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
  std::vector<Index> from, to;
  const int n = coarse.components();
  for (Index cell = 0; cell < refinement.fine.owned_cell_count(); ++cell) {
    const std::optional<Index> old = unchanged_cell(refinement, cell);
    if (!old || coarse.space().element(*old) != fine.space().element(cell)) continue;
    coarse.space().cell_modes(*old, from);
    fine.space().cell_modes(cell, to);
    for (std::size_t i = 0; i < from.size(); ++i)
      std::copy_n(&coarse.coefficients()[from[i] * n], n, &fine.coefficients()[to[i] * n]);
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
  const CellRecord record = cell_record(refinement.fine, cell);
  const Outline fine(record, record.corners[0]);
  std::vector<double> excess(reference.size(), std::numeric_limits<double>::infinity());
  for (const Index candidate : refinement.families[refinement.family_of[cell]]) {
    const Outline coarse(cell_record(refinement.coarse, candidate), record.corners[0]);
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
