#pragma once

#include <vector>

#include <lobatto/space/coefficient.hpp>

namespace lobatto::detail {

/// Facets that cut through a mesh, and the layer of cells behind them.
class Section {
 public:
  /// The normal of a facet inside the mesh points along `normal`, or if that is empty along the first axis that all of
  /// them face. Collective.
  Section(const Mesh& mesh, std::vector<bool> facets, const std::vector<Coefficient>& normal);

  bool has_behind(Index cell) const { return behind_[mesh_.entity_of(cell)] != 0; }
  /// Whether a facet of an owned cell is in the section, with the normal that leaves that cell.
  bool leaves(Index cell, int facet) const { return (leaving_[cell] >> facet & 1) != 0; }
  /// Whether a facet of an owned cell is in the section, or parts the layer from other cells.
  bool bounds(Index facet) const;

 private:
  Mesh mesh_;
  std::vector<bool> facets_;
  std::vector<unsigned> leaving_;  ///< By owned cell, a bit for each of its entities.
  std::vector<int> behind_;        ///< By entity.
};

}  // namespace lobatto::detail
