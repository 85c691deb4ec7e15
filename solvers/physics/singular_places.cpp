#include <lobatto/physics/singular_places.hpp>

#include <algorithm>
#include <map>

#include <lobatto/assembly/supports.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/parallel/gather.hpp>
#include <lobatto/physics/concentrated_load.hpp>
#include <lobatto/physics/ridges.hpp>

namespace lobatto::detail {
namespace {

using Cause = SingularPlace::Cause;

constexpr int chords = 8;  // That stand for a curved edge.

/// A singular vertex or edge, as all ranks can know it.
struct Link {
  Cause cause;
  double exponent;
  std::array<GlobalId, 2> ends;
  std::array<Point, chords + 1> points;
};

/// The edges and vertices among `marked` that are not part of another marked entity.
void add_concentrated(const Mesh& mesh, const std::vector<bool>& marked, Cause cause,
                      std::vector<SingularEntity>& found) {
  for (int d = 0; d < mesh.dimension() - 1; ++d) {
    const std::vector<bool> covered = closure_of(mesh, marked, d + 1);
    for (Index e = mesh.first_entity(d); e < mesh.first_entity(d + 1); ++e)
      if (marked[e] && !covered[e] && mesh.owns(e)) found.push_back({e, cause, 2.0 + d - mesh.dimension()});
  }
}

std::vector<SingularEntity> concentrated_entities(const Problem& problem, const Mesh& mesh) {
  std::vector<bool> held(mesh.entity_count()), loaded(mesh.entity_count());
  for (const Problem::Prescription& prescription : problem.prescriptions()) {
    if (prescription.on.groups == std::vector<std::string>{on_axis}) continue;
    const std::vector<bool> selected = select_below(mesh, prescription.on);
    const std::vector<bool> covered = closure_of(mesh, selected, mesh.dimension() - 1);
    for (Index e = 0; e < mesh.entity_count(); ++e) held[e] = held[e] || (selected[e] && !covered[e]);
  }
  for (const Problem::Load& load : problem.loads())
    if (const auto* concentrated = load.target<ConcentratedLoad>()) {
      const std::vector<bool> selected = mesh.select(concentrated->on, concentrated->dimension);
      for (Index e = 0; e < mesh.entity_count(); ++e) loaded[e] = loaded[e] || selected[e];
    }
  std::vector<SingularEntity> found;
  add_concentrated(mesh, held, Cause::point_support, found);
  add_concentrated(mesh, loaded, Cause::point_load, found);
  return found;
}

Link link_of(const Mesh& mesh, const SingularEntity& singular) {
  Link link{singular.cause, singular.exponent};
  if (singular.entity < mesh.first_entity(1)) {
    link.ends.fill(mesh.vertex_id(singular.entity));
    link.points.fill(mesh.position(singular.entity));
    return link;
  }
  const auto ends = mesh.entity_vertices(singular.entity);
  link.ends = {mesh.vertex_id(ends[0]), mesh.vertex_id(ends[1])};
  const Index cell = mesh.entity_cells(singular.entity)[0];
  const auto corner = [&](Index vertex) {
    return reference_cell(mesh.cell_shape(cell)).vertices[local_entity(mesh, cell, vertex)];
  };
  for (int k = 0; k <= chords; ++k)
    link.points[k] = corner(ends[0]) + (1.0 * k / chords) * (corner(ends[1]) - corner(ends[0]));
  MappedPoints mapped;
  mesh.map(cell, link.points, mapped);
  std::ranges::copy(mapped.positions, link.points.begin());
  return link;
}

/// The links of one cause that hang together. A point is a chain by itself.
std::vector<std::vector<const Link*>> chains_of(const std::vector<Link>& links) {
  using Node = std::tuple<Cause, bool, GlobalId>;
  std::map<Node, Node> parents;
  const auto root = [&](const Link& link, int end) {
    Node node{link.cause, link.ends[0] == link.ends[1], link.ends[end]};
    for (parents.try_emplace(node, node); parents[node] != node; node = parents[node])
      parents[node] = parents[parents[node]];
    return node;
  };
  for (const Link& link : links) {
    const Node first = root(link, 0), second = root(link, 1);
    parents[std::max(first, second)] = std::min(first, second);
  }
  std::map<Node, std::vector<const Link*>> by_root;
  for (const Link& link : links) by_root[root(link, 0)].push_back(&link);
  std::vector<std::vector<const Link*>> chains;
  for (auto& entry : by_root) chains.push_back(std::move(entry.second));
  return chains;
}

SingularPlace place_of(const std::vector<const Link*>& chain, double diameter) {
  constexpr std::size_t most_probes = 24;
  SingularPlace place{.cause = chain[0]->cause, .exponent = chain[0]->exponent, .slack = 1e-7 * diameter};
  Point centre;
  for (std::size_t i = 0; i < chain.size(); ++i) {
    const auto& points = chain[i]->points;
    place.exponent = std::min(place.exponent, chain[i]->exponent);
    centre += points[chords / 2] / chain.size();
    if (i % (chain.size() / most_probes + 1) == 0) place.probes.push_back(points[chords / 2]);
    if (chain[i]->ends[0] == chain[i]->ends[1]) continue;
    double bow = 0;  // Over two chords, which is four times that over one.
    for (int k = 1; k < chords; ++k) bow = std::max(bow, Vicinity::distance({points[k - 1], points[k + 1]}, points[k]));
    place.slack = std::max(place.slack, bow / 3);
    const int stride = bow > 1e-10 * diameter ? 1 : chords;
    for (int k = 0; k < chords; k += stride) place.edges.push_back({points[k], points[k + stride]});
  }
  place.at = place.probes[0];
  for (const Point& probe : place.probes)
    if (norm(probe - centre) < norm(place.at - centre) - 1e-9 * diameter) place.at = probe;
  return place;
}

}  // namespace

std::vector<SingularPlace> find_singular_places(const Problem& problem, const Mesh& mesh) {
  if (mesh.dimension() < 2 || problem.components() > 3) return {};
  std::vector<Link> links;
  for (const auto find : {concentrated_entities, singular_wedges, data_jumps})
    for (const SingularEntity& singular : find(problem, mesh)) links.push_back(link_of(mesh, singular));
  links = gather_all(mesh.comm(), links);
  std::ranges::sort(links, {}, [](const Link& link) { return std::tuple(link.cause, link.ends, link.exponent); });

  std::vector<SingularPlace> places;
  for (const auto& chain : chains_of(links)) places.push_back(place_of(chain, mesh.diameter()));
  std::ranges::stable_sort(places, {}, [](const SingularPlace& place) { return std::round(1e2 * place.exponent); });
  return places;
}

Vicinity vicinity_of(const std::vector<SingularPlace>& places, double radius) {
  Vicinity all{{}, radius};
  for (const SingularPlace& place : places)
    std::ranges::copy(place.vicinity(radius).segments, std::back_inserter(all.segments));
  return all;
}

}  // namespace lobatto::detail
