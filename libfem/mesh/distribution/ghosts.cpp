// From the cells that each rank owns to a mesh: who shares which vertices, the layer of ghost cells, and the owners.

#include <fmt/format.h>

#include <optional>
#include <utility>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/distribution/orbits.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

/// Local vertices or cells, for each of some other ranks.
using ByRank = std::map<int, std::vector<Index>>;

/// For each other rank, the vertices that lie in the box round its cells.
ByRank vertices_near_ranks(MPI_Comm comm, std::span<const CellRecord> cells, const CellVertices& vertices) {
  const std::vector<Point> positions = place_vertices(cells, vertices);
  Bounds mine;
  for (Index c = 0; c < std::ssize(cells); ++c) {
    Bounds box;
    for (const Index v : vertices.of_cell[c]) box.include(positions[v]);
    mine.include(box, 0.25 * box.diagonal() + 1e-14 * norm(box.lower));
  }
  std::vector<Bounds> boxes(rank_count(comm));
  MPI_Allgather(&mine, 6, MPI_DOUBLE, boxes.data(), 6, MPI_DOUBLE, comm);

  ByRank near;
  for (int r = 0, me = rank(comm); r < std::ssize(boxes); ++r) {
    if (r == me || !boxes[r].overlaps(mine)) continue;
    for (Index v = 0; v < std::ssize(positions); ++v)
      if (boxes[r].contains(positions[v])) near[r].push_back(v);
  }
  return near;
}

/// Of two ranks near each other, the one with fewer candidates names them, and the other answers with those it holds.
/// So a rank whose large cells surround a finely graded region never hears of all the vertices in there.
ByRank shared_vertices(MPI_Comm comm, const ByRank& near, const IdNumbering& numbering) {
  Messages counts;
  for (const auto& [r, candidates] : near) counts[r].write(candidates.size());

  Messages questions;
  for (auto& [r, count] : exchange(comm, std::move(counts))) {
    const auto mine = near.find(r);
    if (mine == near.end() || std::pair(count.read<std::size_t>(), r) < std::pair(mine->second.size(), rank(comm)))
      continue;
    for (const Index v : mine->second) questions[r].write(numbering.ids()[v]);
  }

  ByRank shared;
  const auto note_shared = [&](Messages named) {
    Messages held;
    for (auto& [r, ids] : named) {
      while (!ids.done()) {
        const auto id = ids.read<GlobalId>();
        if (numbering.find(id) < 0) continue;
        shared[r].push_back(numbering.find(id));
        held[r].write(id);
      }
    }
    return held;
  };
  note_shared(exchange(comm, note_shared(exchange(comm, std::move(questions)))));
  return shared;
}

ByRank cells_touching(const ByRank& shared, const CellVertices& vertices, Index cell_count) {
  std::vector<std::vector<int>> sharers(vertices.numbering.size());
  for (const auto& [r, list] : shared)
    for (const Index v : list) sharers[v].push_back(r);
  ByRank cells;
  for (Index c = 0; c < cell_count; ++c)
    for (const Index v : vertices.of_cell[c])
      for (const int r : sharers[v])
        if (auto& list = cells[r]; list.empty() || list.back() != c) list.push_back(c);
  return cells;
}

/// Which cells went where as ghosts, and which came from where, in the same order on both sides.
struct GhostLayer {
  ByRank sent;
  ByRank received;
  std::vector<int> owner;  ///< By local cell.
};

GhostLayer append_ghosts(MPI_Comm comm, std::vector<CellRecord>& cells, CellVertices& vertices) {
  GhostLayer layer;
  layer.owner.assign(cells.size(), rank(comm));
  const ByRank shared = shared_vertices(comm, vertices_near_ranks(comm, cells, vertices), vertices.numbering);
  layer.sent = cells_touching(shared, vertices, static_cast<Index>(cells.size()));

  Messages outgoing;
  for (const auto& [r, list] : layer.sent) {
    RecordWriter writer;
    for (const Index c : list) writer.write(outgoing[r], cells[c]);
  }
  for (auto& [r, message] : exchange(comm, std::move(outgoing))) {
    for (RecordReader reader; !message.done();) {
      layer.received[r].push_back(static_cast<Index>(cells.size()));
      layer.owner.push_back(r);
      vertices.add(cells.emplace_back(reader.read(message)));
    }
  }
  return layer;
}

/// An entity's owner, and its number there.
struct Home {
  int owner = -1;
  Index remote = 0;
};

/// Tells the holders of ghost cells what their owners know of the homes of their entities.
void spread_homes(const MeshStore& store, const GhostLayer& layer, std::vector<Home>& homes) {
  const auto for_entities = [&](const std::vector<Index>& cells, const auto& visit) {
    for (const Index c : cells) {
      for (const Index entity : store.cell_entities[c]) visit(homes[entity]);
      for (const SideVertex& node : store.side_nodes[c]) visit(homes[node.vertex]);
    }
  };
  Messages outgoing;
  for (const auto& [r, cells] : layer.sent)
    for_entities(cells, [&message = outgoing[r]](const Home& home) { message.write(home); });
  for (auto& from : exchange(*store.frame.comm, std::move(outgoing))) {
    for_entities(layer.received.at(from.first), [&](Home& home) {
      if (const auto told = from.second.read<Home>(); told.owner >= 0) home = told;
    });
  }
}

/// An entity belongs to the owner of its cell of least id.
void find_owners(MeshStore& store, const GhostLayer& layer) {
  const MPI_Comm comm = *store.frame.comm;
  const int me = rank(comm);
  std::vector<Home> homes(store.first.back());
  for (Index e = 0; e < store.first.back(); ++e) {
    const auto cells = store.entity_cells[e];
    if (cells.empty() || cells[0] >= store.owned_cell_count) continue;
    if (layer.owner[std::ranges::min(cells, {}, [&](Index c) { return store.cells[c].id; })] == me) homes[e] = {me, e};
  }
  spread_homes(store, layer, homes);  // Reaches the entities of owned cells,
  spread_homes(store, layer, homes);  // and from there those of ghost cells.

  std::vector<Halo::Ghost> ghosts;
  collectively(comm, [&] {
    for (Index e = 0; e < store.first.back(); ++e) {
      if (homes[e].owner < 0)
        throw InputError(
            fmt::format("the ranks disagree on the cells of {} near {}: a point's id must mean the same "
                        "position on every rank, and a cell must be given by one rank alone",
                        store.frame.source, to_string(store.positions[store.entity_vertices[e][0]])));
      store.owned[e] = homes[e].owner == me;
      if (!store.owned[e]) ghosts.push_back({e, homes[e].owner, homes[e].remote});
    }
  });
  store.halo = Halo(comm, store.first.back(), std::move(ghosts));
}

/// Completes the entities of which this rank does not hold all cells.
void copy_from_owners(MeshStore& store) {
  store.halo.update(std::span(store.labels));
  std::vector<double> values(store.boundary.begin(), store.boundary.end());
  store.halo.update(std::span(values));
  for (std::size_t e = 0; e < values.size(); ++e) store.boundary[e] = values[e] != 0;
  for (int axis = 0; axis < store.frame.dimension; ++axis) {
    for (Index v = 0; v < store.first[1]; ++v) values[v] = store.positions[v][axis];
    store.halo.update(std::span(values));
    for (Index v = 0; v < store.first[1]; ++v) store.positions[v][axis] = values[v];
  }
}

/// Puts the vertices of simplices in the order of their places.
void sort_again(const std::vector<GlobalId>& places, std::vector<CellRecord>& cells, CellVertices& vertices) {
  const Ragged<Index> before = std::exchange(vertices.of_cell, {});
  for (Index c = 0; c < std::ssize(cells); ++c) {
    std::array<GlobalId, max_cell_vertices> order{};
    std::ranges::transform(before[c], order.begin(), [&](Index vertex) { return places[vertex]; });
    sort_vertices(cells[c], order);
    vertices.add(cells[c]);
  }
}

}  // namespace

Mesh mesh_from_records(MeshFrame frame, std::vector<CellRecord> cells) {
  const MPI_Comm comm = *frame.comm;
  const bool alone = rank_count(comm) == 1;
  const auto store = std::make_shared<MeshStore>();
  store->frame = std::move(frame);
  store->owned_cell_count = static_cast<Index>(cells.size());
  store->global_cell_count = sum(comm, GlobalId{store->owned_cell_count});
  if (any(comm, cells.size() > std::numeric_limits<Index>::max() / (2 * max_cell_entities)))
    throw InputError(
        fmt::format("{} cells are too many for {} ranks; use more ranks", store->global_cell_count, rank_count(comm)));

  CellVertices vertices;
  for (CellRecord& cell : cells) {
    sort_vertices(cell, cell.vertices);
    vertices.add(cell);
  }
  const GhostLayer layer = alone ? GhostLayer{} : append_ghosts(comm, cells, vertices);
  std::optional<Orbits> orbits;
  if (!store->frame.periods.empty()) {
    const auto owned = std::span(cells).first(store->owned_cell_count);
    store->vertex_places = orbits.emplace(store->frame, owned).order(vertices.numbering, owned);
    sort_again(store->vertex_places, cells, vertices);
  }
  collectively(comm, [&] { build_topology(*store, cells, vertices); });
  store->has_side_nodes = any(comm, !store->side_nodes.values.empty());
  store->owned.assign(store->first.back(), true);
  if (alone) {
    store->halo = Halo(comm, store->first.back(), {});
  } else {
    find_owners(*store, layer);
    copy_from_owners(*store);
  }
  if (orbits) orbits->join(*store);
  return Mesh(store);
}

Mesh mesh_from_records(const Mesh& like, std::vector<CellRecord> cells) {
  return mesh_from_records(like.store().frame, std::move(cells));
}

}  // namespace lobatto::detail
