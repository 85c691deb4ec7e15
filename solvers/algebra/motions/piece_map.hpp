#pragma once

#include <vector>

#include <lobatto/mesh/summary.hpp>

namespace lobatto::detail {

/// The connected pieces of a mesh, with where they lie.
class PieceMap {
 public:
  /// Cells hold together by shared entities of at least that dimension. Collective.
  explicit PieceMap(const Mesh& mesh, int through_dimension = 0);

  int count() const { return pieces_.count; }
  /// That of one of its cells.
  int of_entity(Index entity) const { return of_cell(mesh_.entity_cells(entity)[0]); }
  int of_cell(Index cell) const { return pieces_.of_cell[cell]; }
  /// The middle and the diagonal of the box round a piece's vertices.
  const Point& centre(int piece) const { return centres_[piece]; }
  double size(int piece) const { return sizes_[piece]; }

 private:
  Mesh mesh_;
  Pieces pieces_;
  std::vector<Point> centres_;
  std::vector<double> sizes_;
};

}  // namespace lobatto::detail
