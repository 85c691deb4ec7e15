#pragma once

#include <map>
#include <vector>

#include <lobatto/mesh/creation/open_facets.hpp>

namespace lobatto::detail {

/// Cuts the faces of a 3D mesh, all of which is on this rank, into tiles on which the cells on both sides agree.
class Tiling {
 public:
  struct Vertex {
    GlobalId id = 0;
    Point position;
  };
  /// A triangle or quadrilateral, as positions in vertices().
  using Tile = std::vector<Index>;

  /// Throws an InputError if cells meet in a way that no such tiles mend.
  explicit Tiling(const Mesh& mesh);

  /// Those of the mesh, and then new ones.
  const std::vector<Vertex>& vertices() const { return vertices_; }
  bool is_cut(Index face) const { return tiles_.contains(face); }
  std::vector<Tile> tiles(Index face) const;

 private:
  /// By vertex, the coordinates in an entity.
  using Places = std::map<Index, Point>;

  Places vertices_on(Index cell, int entity) const;
  void find_hanging(Index cell, int edge);
  void find_crossings(Index facet);
  void set_inside(Index from, Index to, std::vector<Index> inside);
  std::vector<Index> inside(Index from, Index to) const;

  void cut(Index face);
  std::vector<Index> cover_of(Index facet) const;
  std::vector<Tile> fan(const Tile& polygon, const Point& centre);
  void require_matches() const;

  const Mesh& mesh_;
  OpenFacets open_;
  std::vector<Vertex> vertices_;
  std::map<std::pair<Index, Index>, std::vector<Index>> inside_;  ///< Of edges, from their lesser end on.
  std::vector<bool> is_done_;
  std::map<Index, std::vector<Tile>> tiles_;  ///< Of the faces that are cut.
};

}  // namespace lobatto::detail
