#include <lobatto/space/transfer.hpp>

#include <algorithm>
#include <limits>

#include <lobatto/mesh/geometry/vertex_map.hpp>
#include <lobatto/mesh/refinement/polytope.hpp>
#include <lobatto/mesh/topology/cell_position.hpp>
#include <lobatto/space/directions.hpp>
#include <lobatto/space/projection.hpp>

namespace lobatto::detail {
namespace {

/// The powers of its length by which a cell's degrees change. Modes are dearer in a solid, and what a merged cell lacks
/// is not easily made up.
constexpr double shortening_plane = 0.25, shortening_solid = 0.45, lengthening = 0.62;
/// The share of its degree that a tapering cell gets on top of its total. All of it would hold the coarse polynomials.
constexpr double taper_share = 0.25;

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

/// The entity of a reference cell that a point lies inside.
int entity_at(Shape shape, const Point& xi) {
  const auto weights = vertex_functions(shape, xi);
  unsigned support = 0;
  for (int v = 0; v < reference_cell(shape).vertex_count(); ++v)
    if (weights[v].value > 1e-4) support |= 1U << v;
  return carrier(shape, support);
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

/// Copies the coefficients on the cells that are as they were, and returns the entities that this covers. Modes can be
/// added or dropped only in a hierarchical family.
std::vector<bool> copy_unchanged(const Refinement& refinement, const Field& coarse, Field& fine) {
  std::vector<bool> covered(refinement.fine.entity_count());
  const bool is_nodal = !is_hierarchical(fine.space().options().family);
  for (Index cell = 0; cell < refinement.fine.owned_cell_count(); ++cell) {
    const std::optional<Index> old = unchanged_cell(refinement, cell);
    if (!old || (is_nodal && coarse.space().element(*old) != fine.space().element(cell))) continue;
    const auto from = refinement.coarse.cell_entities(*old);
    for (std::size_t e = 0; const Index entity : refinement.fine.cell_entities(cell)) {
      if (!covered[entity]) copy_modes(coarse, from[e], fine, entity);
      covered[entity] = true;
      ++e;
    }
  }
  return covered;
}

/// The set that holds, along the directions of a fine cell, what `set` does along those of a coarse one. The columns of
/// `slopes` are the fine axes in the coarse reference cell. Across the coarse axes, degrees add up; only two more are
/// followed.
ModeSet turned(const ModeSet& set, Shape coarse, Shape fine, const Matrix3& slopes) {
  std::array<std::array<bool, 3>, 3> crosses{};
  for (int a = 0; a < reference_cell(fine).dimension; ++a) {
    const Point axis = transpose(slopes)[a];
    for (int b = 0; b < 3; ++b)
      if (std::abs(axis[b]) > 1e-3 * norm(axis))
        crosses[direction_of_axis(fine, a)][direction_of_axis(coarse, b)] = true;
  }
  std::array degrees{1, 1, 1};
  for (int d = 0; d < direction_count(fine); ++d) {
    int sum = 0, most = 1;
    for (int b = 0; b < direction_count(coarse); ++b) {
      sum += crosses[d][b] ? set.along[b] : 0;
      most = std::max<int>(most, crosses[d][b] ? set.along[b] : 1);
    }
    degrees[d] = std::max(std::min({sum, most + 2, int{set.total}, std::max(most, highest_degree)}), 1);
  }
  ModeSet result = mode_set(fine, degrees, Polynomials::tensor);
  result.total = std::min(result.total, set.total);
  return result;
}

/// The derivative of the coarse reference coordinates by the fine ones, at a point of a fine cell that lies in `host`.
Matrix3 slopes_at(const Refinement& refinement, Index cell, const Point& xi, const Location& host) {
  const bool in_space = is_placed_by_vertices(cell_record(refinement.coarse, host.cell));
  const auto jacobian = [&](const Mesh& mesh, Index c, const Point& at) {
    const Corners corners = coordinates_of(mesh, c, in_space);
    Matrix3 result = Outline(mesh.cell_shape(c), corners, corners[0]).map(at).jacobian;
    for (int axis = mesh.dimension(); axis < 3; ++axis) result[axis][axis] = 1;
    return result;
  };
  return inverse(jacobian(refinement.coarse, host.cell, host.reference)) * jacobian(refinement.fine, cell, xi);
}

/// The degrees with which a smooth function keeps about its accuracy when the axes of a cell become as long as the
/// columns of `slopes`. The factors on them are a power of the lengths, within bounds, and no degree falls below 2.
ModeSet rescaled(const ModeSet& set, Shape shape, const Matrix3& slopes, double power, double least, double most) {
  std::array<double, 3> factors{};
  for (int axis = 0; axis < reference_cell(shape).dimension; ++axis) {
    double& factor = factors[direction_of_axis(shape, axis)];
    factor = std::max(factor, std::clamp(std::pow(norm(transpose(slopes)[axis]), power), least, most));
  }
  const auto scaled = [](int degree, double factor, int highest) {
    return static_cast<std::uint8_t>(
        std::clamp(static_cast<int>(factor * degree + (factor > 1 ? 0.1 : 0.618)), std::min(degree, 2), highest));
  };
  ModeSet result{.total = scaled(set.total, std::ranges::max(factors), 3 * highest_element_degree)};
  for (int d = 0; d < direction_count(shape); ++d)
    result.along[d] = scaled(set.along[d], factors[d], highest_element_degree);
  return result;
}

/// Whether an entity has a quadrilateral that is no parallelogram in the coarse cell. Products of degrees then stand
/// for what was of low total degree there, up to twice that.
bool tapers(const ReferenceCell& cell, int entity, std::span<const Location> centres) {
  return std::ranges::any_of(cell.entities[entity].closure, [&](int part) {
    if (cell.entities[part].shape != Shape::quadrilateral) return false;
    const auto corner = [&](int v) { return centres[cell.entities[part].vertices[v]].reference; };
    const double shortest = std::min(norm(corner(1) - corner(0)), norm(corner(3) - corner(0)));
    return norm(corner(0) - corner(1) + corner(2) - corner(3)) > 0.01 * shortest;
  });
}

/// Offers sets to the entities of a new cell: for each, the hull of the coarse entity that holds its centre.
void inherit(const Refinement& refinement, std::span<const ModeSet> hulls, Index cell, bool thrifty,
             std::vector<ModeSet>& sets) {
  const Element element = orientation_of(refinement.fine, cell);
  const ReferenceCell& reference = reference_cell(element.shape);
  const std::vector<Point> points = entity_centres(reference);
  const std::vector<Location> centres = coarse_locations(refinement, cell, points);
  for (int e = reference.vertex_count(); e < reference.entity_count(); ++e) {
    const Element host = orientation_of(refinement.coarse, centres[e].cell);
    const int carrier = entity_at(host.shape, centres[e].reference);
    const ModeSet held = Frame(host, carrier).to_cell(hulls[refinement.coarse.cell_entities(centres[e].cell)[carrier]]);
    const Matrix3 slopes = slopes_at(refinement, cell, points[e], centres[e]);
    ModeSet own = turned(held, host.shape, element.shape, slopes);
    if (thrifty)
      own = rescaled(own, element.shape, slopes, reference.dimension == 3 ? shortening_solid : shortening_plane, 0, 1);
    if (tapers(reference, e, centres)) own.total += static_cast<std::uint8_t>(std::ceil(taper_share * highest(own)));
    ModeSet& set = sets[refinement.fine.cell_entities(cell)[e]];
    set = join(set, Frame(element, e).from_cell(own));
  }
}

/// Offers sets to the entities of a cell that takes the place of its parts: their degrees, raised in each direction for
/// the greater length. A smooth function then keeps its accuracy, with fewer modes.
void enlarge(const Refinement& refinement, const Space& coarse, Index cell, std::vector<ModeSet>& sets) {
  const Element element = orientation_of(refinement.fine, cell);
  const ReferenceCell& reference = reference_cell(element.shape);
  ModeSet whole;
  for (const Index part : refinement.families[refinement.family_of[cell]]) {
    const Shape shape = refinement.coarse.cell_shape(part);
    const Matrix3 slopes = slopes_at(refinement, cell, reference.centre(), {part, reference_cell(shape).centre()});
    const ModeSet own = turned(cell_hull(coarse, part), shape, element.shape, slopes);
    whole = join(whole, rescaled(own, element.shape, slopes, lengthening, 1, std::pow(2, lengthening)));
  }
  if (coarse.is_isotropic()) whole = mode_set(element.shape, {highest(whole), highest(whole), highest(whole)});
  for (int e = 0; const Index entity : refinement.fine.cell_entities(cell))
    sets[entity] = join(sets[entity], Frame(element, e++).from_cell(whole));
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

Space transfer(const Refinement& refinement, const Space& coarse, bool thrifty) {
  const Mesh& mesh = refinement.fine;
  if (mesh == refinement.coarse) return coarse;
  const std::vector<ModeSet> held = hulls(refinement.coarse, coarse.mode_sets());
  std::vector sets(mesh.entity_count(), mode_set(Shape::point, {1, 1, 1}));
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const auto entities = mesh.cell_entities(cell);
    if (const std::optional<Index> old = unchanged_cell(refinement, cell)) {
      for (std::size_t e = 0; const Index entity : refinement.coarse.cell_entities(*old)) {
        ModeSet& set = sets[entities[e++]];
        set = join(set, coarse.mode_sets()[entity]);
      }
    } else if (!refinement.merged.empty() && refinement.merged[refinement.family_of[cell]]) {
      enlarge(refinement, coarse, cell, sets);
    } else if (coarse.is_isotropic()) {
      const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
      const std::vector<Location> centres = coarse_locations(refinement, cell, entity_centres(reference));
      for (int e = reference.vertex_count(); e < reference.entity_count(); ++e) {
        const auto [host, xi] = centres[e];
        const int p =
            coarse.degrees()[refinement.coarse.cell_entities(host)[entity_at(refinement.coarse.cell_shape(host), xi)]];
        sets[entities[e]] = join(sets[entities[e]], mode_set(reference.entities[e].shape, {p, p, p}));
      }
    } else {
      inherit(refinement, held, cell, thrifty, sets);
    }
  }
  return space_of(mesh, std::move(sets), coarse.options(), coarse.is_isotropic());
}

Field transfer(const Refinement& refinement, const Field& coarse) {
  return transfer(refinement, coarse, transfer(refinement, coarse.space()));
}

Field transfer(const Refinement& refinement, const Field& coarse, const Space& space) {
  Field fine(space, coarse.components());
  FieldSamples samples;
  const Sampler sampler = [&](const Sites& sites, std::span<double> values) {
    sample_coarse(refinement, coarse, sites.cell, sites.reference, samples);
    std::ranges::copy(samples.values, values.begin());
  };
  complete(fine, copy_unchanged(refinement, coarse, fine), sampler);
  return fine;
}

}  // namespace lobatto::detail
