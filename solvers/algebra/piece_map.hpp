#pragma once

#include <vector>

#include <lobatto/mesh/mesh.hpp>

namespace lobatto::detail {

/// The connected pieces of a mesh, numbered alike on every rank. Cells that share a vertex are connected.
class PieceMap {
 public:
  /// Collective.
  explicit PieceMap(const Mesh& mesh);

  int count() const { return static_cast<int>(centres_.size()); }
  int of_entity(Index entity) const { return of_vertex_[mesh_.entity_vertices(entity)[0]]; }
  int of_cell(Index cell) const { return of_vertex_[mesh_.cell_entities(cell)[0]]; }
  /// The middle and the diagonal of the box round a piece's vertices.
  const Point& centre(int piece) const { return centres_[piece]; }
  double size(int piece) const { return sizes_[piece]; }

 private:
  Mesh mesh_;
  std::vector<int> of_vertex_;
  std::vector<Point> centres_;
  std::vector<double> sizes_;
};

}  // namespace lobatto::detail
