// From a user's arrays to a mesh.

#include <fmt/format.h>

#include <numeric>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/creation/check.hpp>
#include <lobatto/mesh/creation/matching.hpp>
#include <lobatto/mesh/creation/polygons.hpp>
#include <lobatto/mesh/distribution/partition.hpp>
#include <lobatto/mesh/distribution/piece.hpp>
#include <lobatto/mesh/geometry/isoparametric.hpp>
#include <lobatto/mesh/geometry/lattice.hpp>
#include <lobatto/mesh/topology/ids.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>

namespace lobatto {
namespace detail {
namespace {

using Piece = MeshData::Piece;

int dimension_of(const Piece& piece) { return reference_cell(piece.shape).dimension; }

GlobalId number_of(const MeshData& data, const Piece& piece) {
  return piece.number >= 0 ? piece.number : &piece - data.pieces.data();
}

GlobalId point_id(const MeshData& data, Index point) { return data.point_ids.empty() ? point : data.point_ids[point]; }

[[noreturn]] void refuse(const MeshData& data, const Piece& piece, const std::string& fault) {
  throw InputError(
      fmt::format("cell {} of {}, a {}, {}", number_of(data, piece), data.source, to_string(piece.shape), fault));
}

void check_piece(const MeshData& data, const Piece& piece) {
  if (piece.order < 1 || piece.order > highest_geometry_order)
    refuse(data, piece, fmt::format("has the order {}; expected 1 to {}", piece.order, highest_geometry_order));
  if (const auto count = std::ssize(piece.nodes); count != serendipity_count(piece.shape, piece.order)) {
    if (const auto complete = std::ssize(lattice(piece.shape, piece.order)); count != complete)
      refuse(data, piece, fmt::format("has {} nodes; at order {} it needs {}", count, piece.order, complete));
  }
  for (const Index node : piece.nodes) {
    if (node < 0 || node >= std::ssize(data.points))
      refuse(data, piece,
             fmt::format("has the node {}, but there are {} points, numbered from 0", node, data.points.size()));
    if (!std::isfinite(norm(data.points[node])))
      refuse(data, piece, fmt::format("has a node at {}; coordinates must be finite", to_string(data.points[node])));
  }
  for (const int group : piece.groups)
    if (group < 0 || group >= std::ssize(data.groups))
      refuse(data, piece,
             fmt::format("is in the group {}, but there are {} groups, numbered from 0", group, data.groups.size()));
}

void check_data(const MeshData& data) {
  if (!data.point_ids.empty() && data.point_ids.size() != data.points.size())
    throw InputError(
        fmt::format("{} has {} points but {} point ids", data.source, data.points.size(), data.point_ids.size()));
  IdNumbering ids;
  for (Index point = 0; point < std::ssize(data.point_ids); ++point)
    if (data.point_ids[point] < 0 || ids.insert(data.point_ids[point]) != point)
      throw InputError(
          fmt::format("the point id {} of {} is negative or repeated", data.point_ids[point], data.source));
  for (const Piece& piece : data.pieces) check_piece(data, piece);
}

/// Checks the data of all ranks, and finds what they have in common. Collective.
MeshFrame frame_of(const MeshData& data, MPI_Comm parent) {
  MeshFrame frame{duplicate(parent), 0, 0, data.source, data.groups};
  const MPI_Comm comm = *frame.comm;
  collectively(comm, [&] { check_data(data); });
  broadcast(frame);
  for (const Piece& piece : data.pieces) frame.dimension = std::max(frame.dimension, dimension_of(piece));
  frame.dimension = max(comm, frame.dimension);
  if (frame.dimension == 0) throw InputError(fmt::format("{} has no cells", frame.source));

  Bounds box;
  for (const Piece& piece : data.pieces)
    if (dimension_of(piece) == frame.dimension)
      for (const Index node : piece.nodes) box.include(data.points[node]);
  all_reduce<double>(comm, box.lower.entries, MPI_MIN);
  all_reduce<double>(comm, box.upper.entries, MPI_MAX);
  frame.diameter = box.diagonal();
  for (int axis = frame.dimension; axis < 3; ++axis) {
    if (box.upper[axis] - box.lower[axis] <= 1e-10 * frame.diameter) continue;
    throw InputError(fmt::format(
        "{} is a {} in space: its {} runs from {:.6g} to {:.6g}. {}", frame.source,
        frame.dimension == 2 ? "surface" : "curve", "xyz"[axis], box.lower[axis], box.upper[axis],
        frame.dimension == 2
            ? "A 2D mesh must lie in a plane of constant z, and shells are not supported; for a solid, mesh "
              "its volume too (gmsh -3), and put the volume in a physical group"
            : "A 1D mesh must lie along the x axis; for a 2D domain, mesh its surface too (gmsh -2), and "
              "put the surface in a physical group"));
  }
  return frame;
}

/// Labels the entities of cells from the groups of the pieces, with labels that only this rank knows.
class Labeller {
 public:
  Labeller(const MeshData& data, int dimension) : listed_(data.points.size()) {
    for (const Piece& piece : data.pieces) {
      if (dimension_of(piece) == dimension || piece.groups.empty()) continue;
      const auto found = outline(piece);
      if (!found || reference_cell(found->shape).dimension < dimension_of(piece)) continue;
      Key key{-1, -1, -1, -1};
      for (int v = 0; v < reference_cell(found->shape).vertex_count(); ++v) listed_[key[v] = found->points[v]] = true;
      std::ranges::sort(key);
      Label& label = entities_[key];
      label = join(label, piece.groups);
    }
  }

  void label(const Piece& piece, const Outline& outline, CellRecord& cell) {
    const ReferenceCell& reference = reference_cell(outline.shape);
    cell.labels[reference.interior()] = join(0, piece.groups);
    for (int e = 0; e < reference.interior(); ++e) {
      const std::vector<int>& vertices = reference.entities[e].vertices;
      if (!std::ranges::all_of(vertices, [&](int v) { return listed_[outline.points[v]]; })) continue;
      Key key{-1, -1, -1, -1};
      std::ranges::transform(vertices, key.begin(), [&](int v) { return outline.points[v]; });
      std::ranges::sort(key);
      if (const auto entry = entities_.find(key); entry != entities_.end()) cell.labels[e] = entry->second;
    }
  }

  const std::vector<std::vector<int>>& sets() const { return sets_; }

 private:
  using Key = std::array<Index, 4>;

  Label join(Label label, const std::vector<int>& groups) {
    if (groups.empty()) return label;
    std::vector<int> set = sets_[label];
    set.insert(set.end(), groups.begin(), groups.end());
    std::ranges::sort(set);
    set.erase(std::unique(set.begin(), set.end()), set.end());
    const auto [entry, fresh] = labels_.try_emplace(set, static_cast<Label>(sets_.size()));
    if (fresh) sets_.push_back(set);
    return entry->second;
  }

  std::vector<bool> listed_;
  std::map<Key, Label> entities_;
  std::vector<std::vector<int>> sets_{{}};
  std::map<std::vector<int>, Label> labels_;
};

/// Without an id, the cell is named after its vertices.
CellRecord record_of(const CutPolygons& given, const Piece& piece, std::optional<GlobalId> id, Labeller& labeller) {
  const MeshData& data = given.data();
  std::optional<Outline> found = outline(piece);
  if (!found || reference_cell(found->shape).dimension < dimension_of(piece))
    refuse(data, piece,
           fmt::format("near {}, repeats vertices so that none of the cell shapes is left",
                       to_string(data.points[piece.nodes[0]], dimension_of(piece))));
  const ReferenceCell& reference = reference_cell(found->shape);
  const std::span points(found->points.data(), reference.vertex_count());
  if (reference.is_simplex()) std::ranges::sort(points, {}, [&](Index point) { return point_id(data, point); });

  std::array<GlobalId, max_cell_vertices> vertices{};
  std::ranges::transform(points, vertices.begin(), [&](Index point) { return point_id(data, point); });
  RootCell root = root_of(data, piece, *found);
  root.id = id.value_or(std::accumulate(vertices.begin(), vertices.end(), GlobalId{0}, derived_id));
  root.number = number_of(data, piece);
  CellRecord cell = root_record(std::move(root), vertices);
  labeller.label(piece, *found, cell);
  for (const Index point : given.beyond(piece))
    cell.polygon.push_back({point_id(data, point), {data.points[point][0], data.points[point][1], 0}});
  return cell;
}

/// The positions of the cells among the pieces, along Morton's space-filling curve.
std::vector<Index> cells_along_curve(const MeshData& data, int dimension) {
  Bounds box;
  for (const Piece& piece : data.pieces) box.include(data.points[piece.nodes[0]]);
  const double scale = 0x1p19 / std::max(box.diagonal(), std::numeric_limits<double>::min() * 0x1p20);
  std::vector<std::pair<std::uint64_t, Index>> keys;
  for (Index i = 0; i < std::ssize(data.pieces); ++i) {
    if (dimension_of(data.pieces[i]) != dimension) continue;
    Bounds cell;
    for (const Index node : data.pieces[i].nodes) cell.include(data.points[node]);
    const Point x = scale * (0.5 * (cell.lower + cell.upper) - box.lower);
    std::uint64_t key = 0;
    for (int axis = 0; axis < dimension; ++axis) {
      const auto steps = static_cast<std::uint64_t>(std::clamp(x[axis], 0.0, 0x1p20));
      for (int bit = 0; bit < 21; ++bit) key |= (steps >> bit & 1) << (3 * bit + axis);
    }
    keys.emplace_back(key, i);
  }
  std::ranges::sort(keys);
  std::vector<Index> order(keys.size());
  std::ranges::transform(keys, order.begin(), [](const auto& key) { return key.second; });
  return order;
}

/// Rank 0 deals out equal runs of its cells, and all ranks learn its labels. Collective.
std::vector<CellRecord> scatter(const CutPolygons& given, MeshFrame& frame) {
  const MeshData& data = given.data();
  const MPI_Comm comm = *frame.comm;
  std::vector<CellRecord> cells;
  Messages outgoing;
  collectively(comm, [&] {
    Labeller labeller(data, frame.dimension);
    const std::vector<Index> order = cells_along_curve(data, frame.dimension);
    const int ranks = rank_count(comm);
    cells.reserve(order.size() / ranks + 1);
    std::map<int, RecordWriter> writers;
    for (GlobalId i = 0; i < std::ssize(order); ++i) {
      const auto to = static_cast<int>(i * ranks / std::ssize(order));
      CellRecord cell = record_of(given, data.pieces[order[i]], order[i], labeller);
      if (to == 0) {
        cells.push_back(std::move(cell));
      } else {
        writers[to].write(outgoing[to], cell);
      }
    }
    frame.label_groups = labeller.sets();
  });
  broadcast(frame);
  for (auto& [from, message] : exchange(comm, std::move(outgoing)))
    for (RecordReader reader; !message.done();) cells.push_back(reader.read(message));
  return cells;
}

Mesh mesh_from_root(const MeshData& data, MPI_Comm comm) {
  const MeshData nothing;
  const CutPolygons mine(rank(comm) == 0 ? data : nothing, comm);
  MeshFrame frame = frame_of(mine.data(), comm);
  std::vector<CellRecord> cells = scatter(mine, frame);
  return with_links(partitioned(with_whole_polygons(checked(mesh_from_records(std::move(frame), std::move(cells))))),
                    data);
}

/// The mesh with the groups that the ranks gave to the entities of their cells, each in labels of its own.
Mesh with_labels(const Mesh& mesh, const Ragged<Label>& labels, const std::vector<std::vector<int>>& sets) {
  const auto store = std::make_shared<MeshStore>(mesh.store());
  for (int group = 0; group < std::ssize(mesh.groups()); ++group) {
    std::vector<int> marks(mesh.entity_count());
    for (std::size_t i = 0; i < labels.values.size(); ++i)
      if (std::ranges::binary_search(sets[labels.values[i]], group)) marks[store->cell_entities.values[i]] = 1;
    mesh.halo().combine(std::span(marks), MPI_MAX);
    add_to_group(*store, group, {marks.begin(), marks.end()});
  }
  return Mesh(store);
}

}  // namespace
}  // namespace detail

Mesh::Mesh(const MeshData& data, MPI_Comm comm) : Mesh(detail::mesh_from_root(data, comm)) {}

Mesh Mesh::distributed(const MeshData& part, MPI_Comm comm) {
  using namespace detail;
  const CutPolygons given(part, comm);
  const MeshFrame frame = frame_of(given.data(), comm);
  std::vector<CellRecord> cells;
  Ragged<Label> labels;
  std::vector<std::vector<int>> sets;
  collectively(*frame.comm, [&] {
    if (rank_count(comm) > 1 && part.point_ids.empty() && !given.data().pieces.empty())
      throw InputError(fmt::format("{} needs point_ids, which tell the ranks which points they share", frame.source));
    if (!std::ranges::equal(part.groups, frame.groups, {}, &Group::name, &Group::name))
      throw InputError(fmt::format("the ranks give different groups for {}; all must give the same", frame.source));
    Labeller labeller(part, frame.dimension);
    for (const MeshData::Piece& piece : given.data().pieces) {
      if (dimension_of(piece) != frame.dimension) continue;
      CellRecord& cell = cells.emplace_back(record_of(given, piece, {}, labeller));
      labels.append(std::span(cell.labels).first(reference_cell(cell.shape).entity_count()));
      cell.labels = {};
    }
    sets = labeller.sets();
  });
  return with_links(with_whole_polygons(checked(with_labels(mesh_from_records(frame, std::move(cells)), labels, sets))),
                    part);
}

}  // namespace lobatto
