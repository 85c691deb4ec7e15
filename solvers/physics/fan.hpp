#pragma once

#include <array>
#include <vector>

#include <lobatto/mesh/mesh.hpp>

/// The cells round a ridge, which is a vertex in 2D and an edge in 3D.
namespace lobatto::detail {

/// A cell as the middle of one of its ridges sees it. Directions are unit vectors across the ridge.
struct Slice {
  struct Side {
    Index facet = 0;
    int local = 0;  ///< The cell's number for the facet.
    Point along;    ///< In the facet, away from the ridge.
  };

  Index cell = 0;
  Point middle;  ///< Of the ridge, in the reference cell.
  std::array<Side, 2> sides;
  Point inward;  ///< Into the cell.

  /// Of a side, pointing out of the cell.
  Point normal(int side) const;
  double angle() const;
  /// In the reference cell: the point that lies a fraction of the way from the middle to the centre of an entity.
  Point towards(const Mesh& mesh, int entity, double fraction) const;
};

/// Slices in order, each left by its second side and the next entered by its first.
struct Fan {
  std::vector<Slice> slices;
  bool is_closed = false;
};

/// The fans into which walls part the cells round an owned ridge. The boundary facets must be among the walls. There
/// are none at a side node.
std::vector<Fan> fans_round(const Mesh& mesh, Index ridge, const std::vector<bool>& walls);

}  // namespace lobatto::detail
