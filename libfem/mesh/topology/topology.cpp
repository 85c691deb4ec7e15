#include <lobatto/mesh/topology/topology.hpp>

#include <algorithm>
#include <numeric>
#include <tuple>

#include <lobatto/mesh/topology/cell_position.hpp>

namespace lobatto::detail {
namespace {

/// Numbers edges or faces by their vertices. Those with the same first vertex are chained in a short list.
class EntityNumbering {
 public:
  using Key = std::array<Index, 4>;  ///< Vertices in the canonical order, then -1.

  explicit EntityNumbering(Index vertex_count) : head_(vertex_count, -1) {}

  Index insert(const Key& key) {
    for (Index e = head_[key[0]]; e >= 0; e = entries_[e].next) {
      const Key& other = entries_[e].key;
      if (other[1] == key[1] && other[2] == key[2] && other[3] == key[3]) return e;
    }
    entries_.push_back({key, head_[key[0]]});
    return head_[key[0]] = size() - 1;
  }

  Index size() const { return static_cast<Index>(entries_.size()); }
  std::span<const Index> vertices(Index entity) const {
    const Key& key = entries_[entity].key;
    return {key.begin(), std::ranges::find(key, -1)};
  }

 private:
  struct Entry {
    Key key;
    Index next;
  };
  std::vector<Index> head_;
  std::vector<Entry> entries_;
};

/// The vertices of an edge or face, from the first in the store's order towards the earlier of its neighbours.
EntityNumbering::Key canonical(const std::vector<int>& cycle, const MeshStore& store, std::span<const Index> vertices) {
  const int n = static_cast<int>(cycle.size());
  const auto id = [&](int i) { return store.order(vertices[cycle[i]]); };
  const auto after = [n](int i) { return i + 1 == n ? 0 : i + 1; };
  const auto before = [n](int i) { return i == 0 ? n - 1 : i - 1; };
  int at = 0;
  for (int i = 1; i < n; ++i) at = id(i) < id(at) ? i : at;
  const bool forward = id(after(at)) < id(before(at));
  EntityNumbering::Key key{-1, -1, -1, -1};
  for (int i = 0; i < n; ++i, at = forward ? after(at) : before(at)) key[i] = vertices[cycle[at]];
  return key;
}

/// Numbers the entities of a dimension between those of the vertices and the cells.
void number_entities(MeshStore& store, std::span<const CellRecord> cells, const CellVertices& vertices, int dimension) {
  EntityNumbering numbering(vertices.numbering.size());
  for (Index c = 0; c < std::ssize(cells); ++c) {
    const ReferenceCell& reference = reference_cell(cells[c].shape);
    Index* entities = &store.cell_entities.values[store.cell_entities.first[c]];
    for (int e = reference.first[dimension]; e < reference.first[dimension + 1]; ++e)
      entities[e] = store.first[dimension] +
                    numbering.insert(canonical(reference.entities[e].vertices, store, vertices.of_cell[c]));
  }
  for (Index e = 0; e < numbering.size(); ++e) {
    const auto corners = numbering.vertices(e);
    store.entity_vertices.append(corners);
    store.shapes.push_back(dimension == 1 ? Shape::line : corners.size() == 3 ? Shape::triangle : Shape::quadrilateral);
  }
}

void number_entities(MeshStore& store, std::span<const CellRecord> cells, const CellVertices& vertices) {
  Ragged<Index>& entities = store.cell_entities;
  for (const CellRecord& cell : cells)
    entities.first.push_back(entities.first.back() + reference_cell(cell.shape).entity_count());
  entities.values.resize(entities.first.back());

  const int dimension = store.frame.dimension;
  store.shapes.assign(vertices.numbering.size(), Shape::point);
  for (Index v = 0; v < vertices.numbering.size(); ++v) store.entity_vertices.append({&v, 1});
  for (int d = 1; d <= dimension; ++d) {
    store.first[d] = static_cast<Index>(store.shapes.size());
    if (d < dimension) number_entities(store, cells, vertices, d);
  }
  for (Index c = 0; c < std::ssize(cells); ++c) {
    const auto corners = vertices.of_cell[c].first(reference_cell(cells[c].shape).vertex_count());
    std::ranges::copy(corners, &entities.values[entities.first[c]]);
    entities.values[entities.first[c + 1] - 1] = store.first[dimension] + c;
    store.entity_vertices.append(corners);
    store.shapes.push_back(cells[c].shape);
  }
  std::fill(store.first.begin() + dimension + 1, store.first.end(), static_cast<Index>(store.shapes.size()));
}

Ragged<Index> cells_of_entities(const MeshStore& store) {
  Ragged<Index> cells{std::vector<Index>(store.first.back() + 1)};
  for (const Index entity : store.cell_entities.values) ++cells.first[entity];
  for (const SideVertex& node : store.side_nodes.values) ++cells.first[node.vertex];
  std::partial_sum(cells.first.begin(), cells.first.end(), cells.first.begin());
  cells.values.resize(cells.first.back());
  for (auto cell = static_cast<Index>(store.cells.size()) - 1; cell >= 0; --cell) {
    for (const Index entity : store.cell_entities[cell]) cells.values[--cells.first[entity]] = cell;
    for (const SideVertex& node : store.side_nodes[cell]) cells.values[--cells.first[node.vertex]] = cell;
  }
  return cells;
}

/// The side of a cell that holds a side node, and the node's place on it.
SideVertex side_node(const CellRecord& cell, const SideRecord& side, Index vertex) {
  const ReferenceCell& reference = reference_cell(cell.shape);
  const auto corner = [&](GlobalId id) { return std::ranges::find(cell.vertices, id) - cell.vertices.begin(); };
  const int edge = entity_with_vertices(cell.shape, 1U << corner(side.from) | 1U << corner(side.to));
  const bool forward = reference.entities[edge].vertices[0] == corner(side.from);
  return {edge, vertex, forward ? side.fraction : 1 - side.fraction};
}

void store_cell(MeshStore& store, const CellRecord& cell, std::span<const Index> vertices) {
  const ReferenceCell& reference = reference_cell(cell.shape);
  const std::span corners(cell.corners.data(), reference.vertex_count());
  const bool is_root = cell.shape == cell.root->shape && std::ranges::equal(corners, reference.vertices);
  const bool affine = is_root ? cell.root->affine : is_affine(cell);
  store.cells.push_back({cell.id, cell.family, cell.root, affine});
  store.corners.append(corners.first(is_root ? 0 : corners.size()));
  store.history.append(cell.history);
  if (!store.frame.periods.empty()) store.images.append(cell.images);

  std::vector<SideVertex> nodes;
  for (const SideRecord& side : cell.side_nodes)
    nodes.push_back(side_node(cell, side, vertices[corners.size() + nodes.size()]));
  std::ranges::sort(nodes, {}, [](const SideVertex& node) { return std::pair(node.edge, node.fraction); });
  for (const Index vertex : vertices.last(cell.polygon.size())) nodes.push_back({reference.interior(), vertex});
  store.side_nodes.append(nodes);
}

void find_boundary(MeshStore& store) {
  const int dimension = store.frame.dimension;
  store.boundary.assign(store.shapes.size(), false);
  for (Index facet = store.first[dimension - 1]; facet < store.first[dimension]; ++facet)
    store.boundary[facet] = store.entity_cells[facet].size() == 1;

  const auto close = [&](Index a, Index b) {
    if (const Index edge = find_edge(store, a, b); edge >= 0) store.boundary[edge] = false;
  };
  for (Index c = 0; c < std::ssize(store.cells); ++c) {
    const auto nodes = store.side_nodes[c];
    const auto entities = store.cell_entities[c];
    for (std::size_t i = 0; i < nodes.size() && entities[nodes[i].edge] != entities.back(); ++i) {
      const auto& ends = reference_cell(store.shapes[entities.back()]).entities[nodes[i].edge].vertices;
      const bool last = i + 1 == nodes.size() || nodes[i + 1].edge != nodes[i].edge;
      store.boundary[entities[nodes[i].edge]] = false;
      close(entities[ends[0]], nodes[i].vertex);
      close(nodes[i].vertex, last ? entities[ends[1]] : nodes[i + 1].vertex);
    }
  }
}

}  // namespace

void CellVertices::add(const CellRecord& cell) {
  for (int v = 0, n = reference_cell(cell.shape).vertex_count(); v < n; ++v)
    of_cell.values.push_back(numbering.insert(cell.vertices[v]));
  for (const SideRecord& side : cell.side_nodes) of_cell.values.push_back(numbering.insert(side.vertex));
  for (const PolygonVertex& node : cell.polygon) of_cell.values.push_back(numbering.insert(node.vertex));
  of_cell.end_row();
}

std::vector<Point> place_vertices(std::span<const CellRecord> cells, const CellVertices& vertices) {
  struct Source {
    std::pair<bool, GlobalId> rank{true, std::numeric_limits<GlobalId>::max()};  // Corners before side nodes.
    Index cell = 0;
    int slot = 0;
  };
  std::vector<Source> sources(vertices.numbering.size());
  for (Index c = 0; c < std::ssize(cells); ++c) {
    const auto row = vertices.of_cell[c];
    for (int slot = 0; slot < std::ssize(row); ++slot) {
      const std::pair rank(slot >= reference_cell(cells[c].shape).vertex_count(), cells[c].id);
      if (rank <= sources[row[slot]].rank) sources[row[slot]] = {rank, c, slot};
    }
  }

  std::vector<Point> positions;
  positions.reserve(sources.size());
  for (const Source& source : sources) {
    const CellRecord& cell = cells[source.cell];
    if (!source.rank.first) {
      positions.push_back(vertex_position(cell, source.slot));
      continue;
    }
    const ReferenceCell& reference = reference_cell(cell.shape);
    const std::size_t k = source.slot - reference.vertex_count();
    if (k >= cell.side_nodes.size()) {
      positions.push_back(cell.polygon[k - cell.side_nodes.size()].position);
      continue;
    }
    const SideVertex node = side_node(cell, cell.side_nodes[k], 0);
    const Point on_side = reference.embed(node.edge, {node.fraction, 0, 0});
    positions.push_back(root_position(*cell.root, vertex_map(cell.shape, cell.corners, on_side).position));
  }
  return positions;
}

void build_topology(MeshStore& store, std::span<const CellRecord> cells, const CellVertices& vertices) {
  store.vertex_ids = vertices.numbering.ids();
  store.positions = place_vertices(cells, vertices);
  number_entities(store, cells, vertices);

  store.cells.reserve(cells.size());
  store.labels.assign(store.first.back(), 0);
  for (Index c = 0; c < std::ssize(cells); ++c) {
    store_cell(store, cells[c], vertices.of_cell[c]);
    const auto entities = store.cell_entities[c];
    for (std::size_t e = 0; e < entities.size(); ++e)
      if (cells[c].labels[e] != 0) store.labels[entities[e]] = std::max(store.labels[entities[e]], cells[c].labels[e]);
  }
  store.entity_cells = cells_of_entities(store);
  find_boundary(store);
}

Index find_edge(const MeshStore& store, Index a, Index b) {
  for (const Index cell : store.entity_cells[a])
    for (const Index entity : store.cell_entities[cell])
      if (store.shapes[entity] == Shape::line &&
          std::ranges::is_permutation(store.entity_vertices[entity], std::array{a, b}))
        return entity;
  return -1;
}

}  // namespace lobatto::detail
