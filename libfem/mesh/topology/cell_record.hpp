#pragma once

#include <array>
#include <memory>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include <lobatto/mesh/mesh.hpp>
#include <lobatto/parallel/exchange.hpp>

namespace lobatto::detail {

/// The map of a cell as it was given: straight, isoparametric or blended. Its descendants share it.
struct RootCell;

/// Names a set of groups, in the same way on every rank and in every descendant of a mesh. 0 is the empty set.
using Label = std::int32_t;

/// A vertex of other cells that lies inside the side from `from` to `to` of this one. All three are vertex ids.
struct SideRecord {
  GlobalId from = 0;
  GlobalId to = 0;
  GlobalId vertex = 0;
  double fraction = 0;
};

/// A vertex of the polygon of which a triangle is a part, that is neither a vertex nor a side node of the triangle.
struct PolygonVertex {
  GlobalId vertex = 0;
  Point position;
};

/// A vertex of a facet on a periodic side, and the vertex that it is on the opposite side.
struct VertexImage {
  std::int64_t side = 0;
  GlobalId vertex = 0;
  GlobalId image = 0;

  friend bool operator==(const VertexImage&, const VertexImage&) = default;
};

/// All that a mesh knows of one cell, with no reference to its neighbours or its rank. A mesh is made from records, and
/// is refined, moved and stored as records.
struct CellRecord {
  Shape shape = Shape::line;
  GlobalId id = 0;
  std::array<GlobalId, max_cell_vertices> vertices{};
  /// The cell's map is the root's, after the map of lowest order that takes the reference vertices to `corners`.
  std::shared_ptr<const RootCell> root;
  std::array<Point, max_cell_vertices> corners{};
  std::array<Label, max_cell_entities> labels{};  ///< By reference entity.
  /// Cells of one nonzero family must stay on one rank: they replace a parent that refinement may bring back.
  GlobalId family = 0;
  /// What refinement remembers. The mesh only carries it, and may permute the vertices without telling it.
  std::vector<std::int64_t> history;
  std::vector<SideRecord> side_nodes;
  /// Of the vertices in space, or none. They hold in place of `corners` in a cell that is_placed_by_vertices().
  std::vector<Point> positions{};
  std::vector<PolygonVertex> polygon{};
  std::vector<VertexImage> images{};  ///< Of the vertices of its periodic facets.

  /// Unless it has that one.
  void add_image(const VertexImage& image);
};

/// A history without the part at its end that only serves to undo cuts, and may be forgotten.
inline std::span<const std::int64_t> without_lineage(std::span<const std::int64_t> history) {
  if (history.empty() || history.back() >= 0 || history.back() <= -std::ssize(history)) return history;
  return history.first(history.size() - 1 + history.back());
}

/// The record of an owned or ghost cell, with its vertices in the mesh's order.
CellRecord cell_record(const Mesh& mesh, Index cell);

/// The position in space of a point of the root's reference cell.
Point root_position(const RootCell& root, const Point& reference);
Shape root_shape(const RootCell& root);
/// The same for all descendants of one cell as given, and different for all others.
GlobalId root_id(const RootCell& root);

/// Writes records to a message, each root only once.
class RecordWriter {
 public:
  void write(Message& message, const CellRecord& cell);

 private:
  std::unordered_set<GlobalId> roots_;
};

/// Reads what one RecordWriter wrote.
class RecordReader {
 public:
  CellRecord read(Message& message);

 private:
  std::unordered_map<GlobalId, std::shared_ptr<const RootCell>> roots_;
};

/// The mesh in which this rank owns `cells`, in that order, with the communicator, groups and labels of `like`.
/// Collective.
Mesh mesh_from_records(const Mesh& like, std::vector<CellRecord> cells);

}  // namespace lobatto::detail
