// The facets, edges and vertices that a set of nodes stands for.

#include <algorithm>
#include <array>
#include <tuple>

#include <lobatto/io/formats/abaqus_elements.hpp>
#include <lobatto/io/formats/abaqus_model.hpp>
#include <lobatto/mesh/geometry/vertex_map.hpp>

namespace lobatto::detail {
namespace {

using Piece = MeshData::Piece;

/// An entity of a cell, all of whose nodes are in the set.
struct Held {
  std::array<Index, 4> key;  ///< Its vertices, sorted.
  Index cell;
  int side;  ///< A position in sides_of().
  int cell_count = 1;
  int whole_cell_count = 0;  ///< Of its cells, those that lie wholly in the set.
};

std::vector<std::vector<int>> sides_of(Shape shape, int dimension) {
  const ReferenceCell& cell = reference_cell(shape);
  if (dimension == cell.dimension - 1) return abaqus_sides(shape);
  std::vector<std::vector<int>> sides;
  for (int e = cell.first[dimension]; e < cell.first[dimension + 1]; ++e) sides.push_back(cell.entities[e].vertices);
  return sides;
}

class NodeSet {
 public:
  NodeSet(const MeshData& mesh, Index count, const std::vector<Index>& nodes)
      : mesh_(mesh), dimension_(dimension_of(mesh)), is_member_(mesh.points.size()), is_open_(mesh.points.size()) {
    for (const Index node : nodes) is_member_[node] = true;
    for (Index p = 0; p < count; ++p) {
      const Piece& piece = mesh.pieces[p];
      if (dimension_of(piece.shape) < dimension_) continue;
      bool touches = false;
      for (const Index node : piece.nodes) touches = (is_open_[node] = is_member_[node]) || touches;
      if (touches) cells_.push_back(p);
    }
  }

  NodeSetPieces pieces() && {
    choose(dimension_ - 1);
    const std::vector<Held> facets = held();
    take(facets, [](const Held& facet) { return facet.cell_count == 1; });
    take(facets, [&](const Held& facet) { return facet.whole_cell_count < 2 && has_open_node(facet); });
    for (const Index cell : cells_)
      if (is_whole(cell))
        for (const Index node : mesh_.pieces[cell].nodes) is_open_[node] = false;
    for (int dimension = dimension_ - 2; dimension >= 0 && open_count() > 0; --dimension) {
      choose(dimension);
      take(held(), [&](const Held& entity) { return has_open_node(entity); });
    }
    return {std::move(pieces_), open_count()};
  }

 private:
  /// Makes the entities of a dimension the ones that the other functions speak of.
  void choose(int dimension) {
    chosen_ = dimension;
    for (int s = 0; s < std::ssize(sides_); ++s) {
      const auto shape = static_cast<Shape>(s);
      if (dimension_of(shape) == dimension_) sides_[s] = sides_of(shape, dimension);
    }
  }

  const std::vector<std::vector<int>>& sides(Index cell) const {
    return sides_[static_cast<int>(mesh_.pieces[cell].shape)];
  }

  /// In Gmsh's order, node i of these cells of order 1 or 2 lies in entity i.
  std::vector<Index> nodes_of(Index cell, int side) const {
    const Piece& piece = mesh_.pieces[cell];
    unsigned mask = 0;
    for (const int v : sides(cell)[side]) mask |= 1U << v;
    std::vector<Index> nodes;
    for (const int e : reference_cell(piece.shape).entities[entity_with_vertices(piece.shape, mask)].closure)
      if (e < std::ssize(piece.nodes)) nodes.push_back(piece.nodes[e]);
    return nodes;
  }

  bool holds(const std::vector<Index>& nodes) const {
    return std::ranges::all_of(nodes, [&](Index node) { return is_member_[node]; });
  }
  bool is_whole(Index cell) const { return holds(mesh_.pieces[cell].nodes); }
  bool has_open_node(const Held& entity) const {
    return std::ranges::any_of(nodes_of(entity.cell, entity.side), [&](Index node) { return is_open_[node]; });
  }
  Index open_count() const { return static_cast<Index>(std::ranges::count(is_open_, true)); }

  /// Each once, in the order of the cells.
  std::vector<Held> held() const {
    std::vector<Held> all, distinct;
    for (const Index cell : cells_) {
      for (int side = 0; side < std::ssize(sides(cell)); ++side) {
        if (!holds(nodes_of(cell, side))) continue;
        const Piece piece = side_piece(mesh_.pieces[cell], sides(cell)[side]);
        if (dimension_of(piece.shape) != chosen_) continue;
        Held& entity = all.emplace_back(Held{{-1, -1, -1, -1}, cell, side, 1, is_whole(cell) ? 1 : 0});
        std::ranges::copy(piece.nodes, entity.key.begin());
        std::ranges::sort(entity.key);
      }
    }
    std::ranges::stable_sort(all, {}, &Held::key);
    for (const Held& entity : all) {
      if (distinct.empty() || distinct.back().key != entity.key) {
        distinct.push_back(entity);
      } else {
        ++distinct.back().cell_count;
        distinct.back().whole_cell_count += entity.whole_cell_count;
      }
    }
    std::ranges::sort(distinct, {}, [](const Held& entity) { return std::pair(entity.cell, entity.side); });
    return distinct;
  }

  /// All are judged before any node counts as accounted for, so that their order does not matter.
  template <class Test>
  void take(std::vector<Held> entities, Test is_wanted) {
    std::erase_if(entities, [&](const Held& entity) { return !is_wanted(entity); });
    for (const Held& entity : entities) {
      pieces_.push_back(side_piece(mesh_.pieces[entity.cell], sides(entity.cell)[entity.side]));
      for (const Index node : nodes_of(entity.cell, entity.side)) is_open_[node] = false;
    }
  }

  const MeshData& mesh_;
  int dimension_;
  std::vector<bool> is_member_;
  std::vector<bool> is_open_;  ///< A member that a cell uses, and that nothing accounts for yet.
  std::vector<Index> cells_;   ///< Those with a member.
  int chosen_ = 0;
  std::array<std::vector<std::vector<int>>, 8> sides_;  ///< By shape.
  std::vector<Piece> pieces_;
};

}  // namespace

NodeSetPieces pieces_of_nodes(const MeshData& mesh, Index count, const std::vector<Index>& nodes) {
  if (dimension_of(mesh) == 0) return {};
  return NodeSet(mesh, count, nodes).pieces();
}

}  // namespace lobatto::detail
