#include <lobatto/mesh/creation/joining.hpp>

#include <numeric>

#include <lobatto/mesh/creation/tiling.hpp>
#include <lobatto/mesh/distribution/partition.hpp>
#include <lobatto/mesh/geometry/lattice.hpp>
#include <lobatto/mesh/queries/nearest.hpp>
#include <lobatto/mesh/topology/ids.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>
#include <lobatto/parallel/gather.hpp>

namespace lobatto::detail {
namespace {

/// A vertex of a transition cell.
struct Corner {
  GlobalId id = 0;
  Point position;
  Point reference;  ///< In the cell that it replaces.
};

using Cone = std::vector<Corner>;  ///< The apex comes last.

Shape shape_of(const Cone& cone) { return cone.size() == 4 ? Shape::tetrahedron : Shape::pyramid; }

Point position_in(const Mesh& mesh, Index cell, const Point& reference) {
  thread_local MappedPoints mapped;
  mesh.map(cell, {&reference, 1}, mapped);
  return mapped.positions[0];
}

/// The cones over the tiles from a vertex whose own faces are fans round it, or else from the centre.
std::vector<Cone> cones_of(const Mesh& mesh, const Tiling& tiling, Index cell) {
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  const auto entities = mesh.cell_entities(cell);
  const auto has = [&](int face, int v) { return std::ranges::count(reference.entities[face].vertices, v) > 0; };
  const auto serves = [&](int v) {
    for (int f = reference.first_facet(); f < reference.interior(); ++f)
      for (const Tiling::Tile& tile : tiling.tiles(entities[f]))
        if (has(f, v) && (tile.size() > 3 || std::ranges::count(tile, entities[v]) == 0)) return false;
    return true;
  };
  int from = 0;
  while (from < reference.vertex_count() && !serves(from)) ++from;
  const Corner apex =
      from < reference.vertex_count()
          ? Corner{mesh.vertex_id(entities[from]), mesh.position(entities[from]), reference.vertices[from]}
          : Corner{derived_id(4, mesh.cell_id(cell)), position_in(mesh, cell, reference.centre()), reference.centre()};

  std::vector<Cone> cones;
  for (int f = reference.first_facet(); f < reference.interior(); ++f) {
    if (has(f, from)) continue;
    for (Tiling::Tile tile : tiling.tiles(entities[f])) {
      const auto id = [&](Index v) { return tiling.vertices()[v].id; };
      std::ranges::rotate(tile, std::ranges::min_element(tile, {}, id));  // The same on any number of ranks.
      if (id(tile.back()) < id(tile[1])) std::reverse(tile.begin() + 1, tile.end());
      Cone& cone = cones.emplace_back();
      for (const Index v : tile) {
        const Point& x = tiling.vertices()[v].position;
        const int own = v < mesh.first_entity(1) ? local_entity(mesh, cell, v) : reference.entity_count();
        cone.push_back({id(v), x,
                        own < reference.vertex_count() ? reference.vertices[own]
                                                       : reference.embed(f, foot_on(mesh, cell, f, x).local)});
      }
      cone.push_back(apex);
    }
  }
  return cones;
}

/// An entity of the cone that lies in one of the same dimension has its groups.
void inherit_labels(const CellRecord& parent, const Cone& cone, CellRecord& child) {
  const ReferenceCell &whole = reference_cell(parent.shape), &part = reference_cell(child.shape);
  for (int e = 0; e < part.entity_count(); ++e) {
    std::set<int> support;
    for (const int corner : part.entities[e].vertices) {
      const auto weights = vertex_functions(whole.shape, cone[corner].reference);
      for (int v = 0; v < whole.vertex_count(); ++v)
        if (weights[v].value > 2e-3) support.insert(v);
    }
    const auto holds = [&](const ReferenceEntity& host) {
      return std::ranges::all_of(support, [&](int v) { return std::ranges::count(host.vertices, v) > 0; });
    };
    const auto host = std::ranges::find_if(whole.entities, holds);
    if (host->dimension == part.entities[e].dimension) child.labels[e] = parent.labels[host - whole.entities.begin()];
  }
}

/// The nodes of curved cells, which all cells that have an edge or face take from the first. So no gap opens, though
/// the two sides of a face that is cut need not have agreed on it.
class Nodes {
 public:
  Nodes(const Mesh& mesh, int order) : mesh_(mesh), order_(order) {}

  void remember(Index cell) {
    const CellRecord record = cell_record(mesh_, cell);
    for (const Point& node : lattice(record.shape, order_))
      known_.try_emplace(key_of(record, node), position_in(mesh_, cell, node));
  }

  /// For the record of a cone in a cell.
  std::vector<Point> of(const CellRecord& record, const Cone& cone, Index cell) {
    Corners references{}, positions{}, misses{};
    for (std::size_t v = 0; v < cone.size(); ++v) {
      references[v] = cone[v].reference;
      positions[v] = cone[v].position;
      misses[v] = cone[v].position - position_in(mesh_, cell, cone[v].reference);
    }
    std::vector<Point> nodes;
    for (const Point& node : lattice(record.shape, order_)) {
      const auto blend = [&](const Corners& values) { return vertex_map(record.shape, values, node).position; };
      const Point x = mesh_.store().cells[cell].root->is_straight()
                          ? blend(positions)
                          : position_in(mesh_, cell, blend(references)) + blend(misses);
      nodes.push_back(known_.try_emplace(key_of(record, node), x).first->second);
    }
    return nodes;
  }

 private:
  using Key = std::map<GlobalId, long>;  ///< The weights of the vertices.

  Key key_of(const CellRecord& record, const Point& node) const {
    const auto weights = vertex_functions(record.shape, node);
    Key key;
    for (int v = 0; v < reference_cell(record.shape).vertex_count(); ++v)
      if (const long weight = std::lround(weights[v].value * std::pow(order_, 4)); weight != 0)
        key[record.vertices[v]] = weight;
    return key;
  }

  const Mesh& mesh_;
  int order_;
  std::map<Key, Point> known_;
};

/// For each cell of a mesh on one rank, the cells that take its place.
std::vector<std::vector<CellRecord>> replacements(const Mesh& mesh) {
  const Tiling tiling(mesh);
  const auto has = [&](Index cell, auto test) { return std::ranges::any_of(mesh.cell_entities(cell), test); };
  const auto is_cut = [&](Index entity) { return tiling.is_cut(entity); };
  int order = 1;
  std::vector<Index> by_id(mesh.cell_count());
  std::iota(by_id.begin(), by_id.end(), 0);
  std::ranges::sort(by_id, {}, [&](Index cell) { return mesh.cell_id(cell); });
  for (const Index cell : by_id) order = std::max(order, mesh.store().cells[cell].root->order);
  Nodes nodes(mesh, order);
  for (const Index cell : by_id)
    if (order > 1 && has(cell, [&](Index entity) { return is_cut(entity) || mesh.is_boundary_facet(entity); }))
      nodes.remember(cell);

  std::vector<std::vector<CellRecord>> cells(mesh.cell_count());
  for (const Index cell : by_id) {
    const CellRecord parent = cell_record(mesh, cell);
    if (!has(cell, is_cut)) {
      cells[cell] = {parent};
      continue;
    }
    for (const Cone& cone : cones_of(mesh, tiling, cell)) {
      CellRecord child{shape_of(cone), parent.id};
      Corners positions{};
      for (std::size_t v = 0; v < cone.size(); ++v) {
        child.id = derived_id(child.id, child.vertices[v] = cone[v].id);
        positions[v] = cone[v].position;
      }
      RootCell root = straight_root(child.shape, child.id, parent.root->number, positions);
      if (order > 1) root.curve(order, nodes.of(child, cone, cell));
      inherit_labels(parent, cone, cells[cell].emplace_back(root_record(std::move(root), child.vertices)));
    }
  }
  return cells;
}

}  // namespace

Mesh with_transition_cells(const Mesh& mesh) {
  const std::vector<Index> counts = gather_all(mesh.comm(), std::vector{mesh.owned_cell_count()});
  const Mesh whole = migrate(mesh, std::vector<int>(mesh.owned_cell_count(), 0));
  std::vector<CellRecord> cells;
  std::vector<int> owners;
  collectively(mesh.comm(), [&] {
    if (whole.cell_count() == 0) return;
    const std::vector<std::vector<CellRecord>> parts = replacements(whole);
    auto next = parts.begin();
    for (int owner = 0; owner < std::ssize(counts); ++owner) {
      for (Index n = 0; n < counts[owner]; ++n, ++next) cells.insert(cells.end(), next->begin(), next->end());
      owners.resize(cells.size(), owner);
    }
  });
  return migrate(mesh_from_records(mesh, std::move(cells)), owners);
}

}  // namespace lobatto::detail
