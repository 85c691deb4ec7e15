// First each edge learns the vertices inside it. Then a face that smaller ones cover takes their tiles, and any other
// face with such an edge becomes a fan of triangles.

#include <lobatto/mesh/creation/tiling.hpp>

#include <fmt/format.h>

#include <numeric>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/queries/nearest.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>
#include <lobatto/mesh/topology/topology.hpp>

namespace lobatto::detail {
namespace {

Tiling::Tile sorted(Tiling::Tile tile) {
  std::ranges::sort(tile);
  return tile;
}

/// A name for a new vertex among some others, whatever their order.
GlobalId id_among(const std::vector<Tiling::Vertex>& vertices, const Tiling::Tile& others, GlobalId kind) {
  std::vector<GlobalId> ids;
  for (const Index v : others) ids.push_back(vertices[v].id);
  std::ranges::sort(ids);
  return std::accumulate(ids.begin(), ids.end(), kind, derived_id);
}

}  // namespace

Tiling::Tiling(const Mesh& mesh) : mesh_(mesh), open_(mesh), is_done_(mesh.entity_count()) {
  for (Index v = 0; v < mesh.first_entity(1); ++v) vertices_.push_back({mesh.vertex_id(v), mesh.position(v)});
  for (Index edge = mesh.first_entity(1); edge < mesh.first_entity(2); ++edge) {
    const Index cell = mesh.entity_cells(edge)[0];
    if (open_.joins(mesh.entity_vertices(edge)[0], mesh.entity_vertices(edge)[1]))
      find_hanging(cell, local_entity(mesh, cell, edge));
  }
  for (Index face = mesh.first_entity(2); face < mesh.first_entity(3); ++face)
    if (mesh.is_boundary_facet(face) && mesh.entity_shape(face) == Shape::triangle) find_crossings(face);
  for (Index face = mesh.first_entity(2); face < mesh.first_entity(3); ++face) cut(face);
  require_matches();
}

std::vector<Tiling::Tile> Tiling::tiles(Index face) const {
  if (is_cut(face)) return tiles_.at(face);
  return {Tile(mesh_.entity_vertices(face).begin(), mesh_.entity_vertices(face).end())};
}

/// The corners, and all that open edges within the entity lead to from there.
Tiling::Places Tiling::vertices_on(Index cell, int entity) const {
  const ReferenceEntity& own = reference_cell(mesh_.cell_shape(cell)).entities[entity];
  Places places;
  std::vector<Index> reached;
  for (std::size_t i = 0; i < own.vertices.size(); ++i)
    places[reached.emplace_back(mesh_.cell_entities(cell)[own.vertices[i]])] = reference_cell(own.shape).vertices[i];
  for (std::size_t i = 0; i < reached.size(); ++i)
    for (const Index next : open_.neighbours(reached[i]))
      if (!places.contains(next))
        if (const auto local = open_.place_on(cell, entity, next)) places[reached.emplace_back(next)] = *local;
  return places;
}

/// A vertex hangs in an edge if a chain of shorter edges leads through it from end to end.
void Tiling::find_hanging(Index cell, int edge) {
  const Places places = vertices_on(cell, edge);
  if (places.size() == 2) return;
  std::vector<Index> chain;
  for (const auto& entry : places) chain.push_back(entry.first);
  std::ranges::sort(chain, {}, [&](Index v) { return places.at(v)[0]; });
  for (int pass = 0; pass < 2; ++pass) {
    std::vector<Index> reached{chain[0]};
    for (const Index v : std::span(chain).subspan(1))
      if (std::ranges::any_of(reached, [&](Index before) { return open_.joins(before, v); })) reached.push_back(v);
    chain.assign(reached.rbegin(), reached.rend());
  }
  for (std::size_t i = 0; i + 1 < chain.size(); ++i) {
    if (places.at(chain[i + 1])[0] - places.at(chain[i])[0] < 1e-5)
      throw InputError(fmt::format("two vertices at {} hang inside an edge of {}; merge them into one",
                                   to_string(mesh_.position(chain[i])), mesh_.describe_cell(cell)));
    for (std::size_t j = i + 2; j < chain.size(); ++j)
      if (open_.joins(chain[i], chain[j])) set_inside(chain[i], chain[j], {&chain[i + 1], &chain[j]});
  }
}

void Tiling::find_crossings(Index facet) {
  const auto corners = mesh_.entity_vertices(facet);
  for (int i = 0; i < 3; ++i) {
    const Index a = corners[i], b = corners[(i + 1) % 3];
    const auto crossing = inside(a, b).empty() ? open_.crossing(a, b, corners[(i + 2) % 3]) : std::nullopt;
    if (!crossing) continue;
    const auto middle = static_cast<Index>(vertices_.size());
    vertices_.push_back({id_among(vertices_, {a, b, crossing->from, crossing->to}, 2), crossing->position});
    set_inside(a, b, {middle});
    set_inside(crossing->from, crossing->to, {middle});
  }
}

void Tiling::set_inside(Index from, Index to, std::vector<Index> inside) {
  if (to < from) std::ranges::reverse(inside);
  if (std::vector<Index>& known = inside_[std::minmax(from, to)]; known.size() < inside.size())
    known = std::move(inside);
}

std::vector<Index> Tiling::inside(Index from, Index to) const {
  const auto found = inside_.find(std::minmax(from, to));
  if (found == inside_.end()) return {};
  return from < to ? found->second : std::vector(found->second.rbegin(), found->second.rend());
}

/// The other open facets that fill this one, or none.
std::vector<Index> Tiling::cover_of(Index facet) const {
  const Index cell = mesh_.entity_cells(facet)[0];
  const Places places = vertices_on(cell, local_entity(mesh_, cell, facet));
  std::set<Index> parts;
  for (const auto& entry : places)
    for (const Index other : open_.round(entry.first))
      if (other != facet &&
          std::ranges::all_of(mesh_.entity_vertices(other), [&](Index v) { return places.contains(v); }))
        parts.insert(other);
  double area = 0;
  for (const Index part : parts) {
    const auto cycle = mesh_.entity_vertices(part);
    area += norm(cross(places.at(cycle[2]) - places.at(cycle[0]), places.at(cycle.back()) - places.at(cycle[1]))) / 2;
  }
  if (parts.size() < 2 || std::abs(area - reference_cell(mesh_.entity_shape(facet)).measure) > 0.01) return {};
  return {parts.begin(), parts.end()};
}

/// A triangle with one cut edge needs no new vertex.
std::vector<Tiling::Tile> Tiling::fan(const Tile& polygon, const Point& centre) {
  Tile rim;
  std::vector<std::size_t> cut_edges;
  for (std::size_t i = 0; i < polygon.size(); ++i) {
    const std::vector<Index> more = inside(polygon[i], polygon[(i + 1) % polygon.size()]);
    rim.push_back(polygon[i]);
    rim.insert(rim.end(), more.begin(), more.end());
    if (!more.empty()) cut_edges.push_back(i);
  }
  if (cut_edges.empty()) return {polygon};
  const bool from_corner = polygon.size() == 3 && cut_edges.size() == 1;
  const Index apex = from_corner ? polygon[(cut_edges[0] + 2) % 3] : static_cast<Index>(vertices_.size());
  if (!from_corner) vertices_.push_back({id_among(vertices_, polygon, 3), centre});
  std::vector<Tile> result;
  for (std::size_t i = 0; i < rim.size(); ++i)
    if (const Index next = rim[(i + 1) % rim.size()]; rim[i] != apex && next != apex)
      result.push_back({rim[i], next, apex});
  return result;
}

void Tiling::cut(Index face) {
  if (is_done_[face]) return;
  is_done_[face] = true;
  std::vector<Tile> result;
  const auto append = [&](const std::vector<Tile>& more) { result.insert(result.end(), more.begin(), more.end()); };
  const auto append_facet = [&](Index part) {
    cut(part);
    append(tiles(part));
  };
  Tile corners = tiles(face)[0];
  const bool is_open = mesh_.is_boundary_facet(face);
  if (is_open) std::ranges::for_each(cover_of(face), append_facet);

  if (corners.size() == 4 && open_.joins(corners[1], corners[3])) std::ranges::rotate(corners, corners.begin() + 1);
  if (result.empty() && is_open && corners.size() == 4 && open_.joins(corners[0], corners[2])) {
    for (const Index side : {corners[1], corners[3]}) {
      const Point centre = (mesh_.position(corners[0]) + mesh_.position(side) + mesh_.position(corners[2])) / 3;
      const Index half = open_.triangle(corners[0], side, corners[2]);
      half >= 0 ? append_facet(half) : append(fan({corners[0], side, corners[2]}, centre));
    }
  }
  if (result.empty()) {
    const Index cell = mesh_.entity_cells(face)[0];
    const Point local = reference_cell(mesh_.entity_shape(face)).centre();
    MappedPoints centre;
    mesh_.map(cell, std::array{reference_cell(mesh_.cell_shape(cell)).embed(local_entity(mesh_, cell, face), local)},
              centre);
    append(fan(corners, centre.positions[0]));
  }
  if (result.size() > 1) tiles_[face] = std::move(result);
}

/// A tile of an open facet either has a twin, or has no cell beyond it.
void Tiling::require_matches() const {
  std::map<Tile, int> counts;
  for (Index face = mesh_.first_entity(2); face < mesh_.first_entity(3); ++face)
    if (mesh_.is_boundary_facet(face))
      for (const Tile& tile : tiles(face)) ++counts[sorted(tile)];
  for (const auto& [face, parts] : tiles_) {
    if (!mesh_.is_boundary_facet(face)) continue;
    const Index cell = mesh_.entity_cells(face)[0];
    const int local = local_entity(mesh_, cell, face);
    for (const Tile& tile : parts) {
      if (counts.at(sorted(tile)) > 1) continue;
      Point centre;
      for (const Index v : tile) centre += vertices_[v].position / static_cast<double>(tile.size());
      if (locate(mesh_, just_beyond(mesh_, cell, local, foot_on(mesh_, cell, local, centre).local)).empty()) continue;
      throw InputError(
          fmt::format("the faces that meet {}, at {} overlap it only in part. Cells can be joined where the faces on "
                      "one side fill a "
                      "face on the other; remesh so that they do",
                      mesh_.describe_cell(cell), to_string(centre)));
    }
  }
}

}  // namespace lobatto::detail
