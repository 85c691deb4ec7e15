#include <lobatto/mesh/queries/nearest.hpp>

#include <fmt/format.h>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/queries/faceting.hpp>
#include <lobatto/mesh/queries/ridges.hpp>
#include <lobatto/mesh/summary.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>
#include <lobatto/parallel/gather.hpp>

namespace lobatto::detail {
namespace {

struct Nearest {
  double distance = Bounds::far;
  Location location;
  Point position;
  double allowance = 0;  ///< The distance up to which the true surface may lie beyond curved facets there.
};

/// The boundary facets of the owned cells, as pairs of a cell and a number in its reference cell.
std::vector<std::pair<Index, int>> outer_facets(const Mesh& mesh) {
  std::vector<std::pair<Index, int>> facets;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
    for (int f = reference.first_facet(); f < reference.interior(); ++f)
      if (mesh.is_boundary_facet(mesh.cell_entities(cell)[f])) facets.emplace_back(cell, f);
  }
  return facets;
}

Nearest nearest_on(const Mesh& mesh, Index cell, int facet, const Point& x) {
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  Nearest best;
  for (const int e : reference.entities[facet].closure) {
    const ReferenceCell& own = reference_cell(reference.entities[e].shape);
    const Foot foot =
        own.dimension == 0 ? Foot{{}, mesh.position(mesh.cell_entities(cell)[e])} : foot_on(mesh, cell, e, x);
    if (norm(foot.position - x) < best.distance && (own.dimension == 0 || own.excess(foot.local) <= 0))
      best = {norm(foot.position - x), {cell, reference.embed(e, foot.local)}, foot.position};
  }
  // A parabola through three points of an arc misses it by under a sixth of sag^2 / chord. The rest is for rounding.
  if (const auto given = RootFacet::of(mesh, cell, mesh.cell_entities(cell)[facet]); given && mesh.dimension() > 1)
    best.allowance = given->sag() * std::max(0.02, given->sag() / given->diameter());
  return best;
}

Nearest nearest_owned(const Mesh& mesh, const Point& x) {
  std::vector<std::tuple<double, Index, int>> facets;  // After a bound below on the distance.
  for (const auto& [cell, f] : outer_facets(mesh)) {
    const Index facet = mesh.cell_entities(cell)[f];
    const Point centre = vertex_mean(mesh, facet);
    double radius = 0;
    for (const Index v : mesh.entity_vertices(facet)) radius = std::max(radius, norm(mesh.position(v) - centre));
    facets.emplace_back(norm(x - centre) - 1.5 * radius, cell, f);
  }
  std::ranges::sort(facets);
  Nearest best;
  double allowance = 0;
  for (const auto& [least, cell, f] : facets) {
    if (least > best.distance) break;
    const Nearest found = nearest_on(mesh, cell, f, x);
    if (found.distance <= found.allowance) allowance = std::max(allowance, found.allowance);
    if (found.distance < best.distance) best = found;
  }
  best.allowance = allowance;
  return best;
}

}  // namespace

// By the method of Gauss and Newton.
Foot foot_on(const Mesh& mesh, Index cell, int entity, const Point& x) {
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  const ReferenceCell& own = reference_cell(reference.entities[entity].shape);
  thread_local MappedPoints mapped;
  Point local = own.centre();
  for (int step = 0;; ++step) {
    mesh.map(cell, std::array{reference.embed(entity, local)}, mapped);
    Matrix3 tangents, unused = identity;
    for (int axis = 0; axis < own.dimension; ++axis) {
      tangents[axis] = mapped.jacobians[0] * reference.tangent(entity, axis);
      unused[axis] = {};
    }
    const Point change = inverse(tangents * transpose(tangents) + unused) * (tangents * (x - mapped.positions[0]));
    if (step == 30 || !(norm(change) > 1e-12) || own.excess(local) > 0.5) return {local, mapped.positions[0]};
    local += change;
  }
}

std::vector<Location> locate_nearby(const Mesh& mesh, const Point& x) {
  std::vector<Location> found = locate(mesh, x);
  if (any(mesh.comm(), !found.empty())) return found;

  const Point target = generate<3>([&](int axis) { return axis < mesh.dimension() ? x[axis] : 0; });
  const std::vector<Nearest> all = gather_all(mesh.comm(), std::vector{nearest_owned(mesh, target)});
  const auto best = std::ranges::min_element(all, {}, &Nearest::distance);
  const auto explains = [&](const Faceting::Kink& kink) {
    const bool is_above = dot(kink.normal, target - best->position) > 0.7 * best->distance;
    return is_above && kink.is_near(target) && best->distance <= kink.gap;
  };
  if (best->distance > std::max(std::ranges::max(all, {}, &Nearest::allowance).allowance, 1e-7 * mesh.diameter()) &&
      std::ranges::none_of(find_faceting(mesh).kinks, explains))
    throw InputError(
        fmt::format("the point {} lies outside the mesh, at a distance of {:.3g} from it; the nearest is {}",
                    to_string(x, mesh.dimension()), best->distance, to_string(best->position, mesh.dimension())));
  found = locate(mesh, best->position);
  if (!any(mesh.comm(), !found.empty()) && best - all.begin() == rank(mesh.comm())) found = {best->location};
  return found;
}

Point just_beyond(const Mesh& mesh, Index cell, int facet, const Point& local) {
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  thread_local MappedPoints mapped;
  mesh.map(cell, std::array{reference.embed(facet, local)}, mapped);
  const Point gradient = transpose(inverse(mapped.jacobians[0])) * reference.normal(facet);
  return mapped.positions[0] + 1e-3 * gradient / dot(gradient, gradient);  // That part of the cell's thickness.
}

std::optional<Point> find_contact(const Mesh& mesh) {
  const Pieces pieces = connected_pieces(mesh, mesh.dimension() - 1);
  if (pieces.count == 1) return {};
  Bounds tight, padded;
  for (Index v = 0; v < mesh.first_entity(1); ++v) tight.include(mesh.position(v));
  padded.include(tight, 0.15 * tight.diagonal());
  const std::vector<Bounds> boxes = gather_all(mesh.comm(), std::vector{padded});

  Messages outgoing;
  for (const auto& [cell, f] : outer_facets(mesh)) {
    const Shape shape = reference_cell(mesh.cell_shape(cell)).entities[f].shape;
    const Point probe = just_beyond(mesh, cell, f, reference_cell(shape).centre());
    for (int to = 0; to < std::ssize(boxes); ++to) {
      if (boxes[to].empty() || !boxes[to].contains(probe)) continue;
      outgoing[to].write(probe);
      outgoing[to].write(pieces.of_cell[cell]);
    }
  }
  const auto is_before = [](const Point& a, const Point& b) {
    return std::ranges::lexicographical_compare(a.entries, b.entries);
  };
  std::vector<Point> first;
  for (auto& [from, message] : exchange(mesh.comm(), std::move(outgoing))) {
    while (!message.done()) {
      const auto probe = message.read<Point>();
      const int piece = message.read<int>();
      if (!first.empty() && !is_before(probe, first[0])) continue;
      for (const Location& location : locate(mesh, probe))
        if (pieces.of_cell[location.cell] != piece) first = {probe};
    }
  }
  first = gather_all(mesh.comm(), first);
  return first.empty() ? std::nullopt : std::optional(std::ranges::min(first, is_before));
}

}  // namespace lobatto::detail
