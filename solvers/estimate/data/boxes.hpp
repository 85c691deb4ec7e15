#pragma once

#include <array>
#include <span>
#include <vector>

#include <lobatto/core/formula/enclosure.hpp>
#include <lobatto/mesh/mesh.hpp>

/// Every cell and facet is the image of a unit line, square or cube, some of whose sides may collapse. Boxes in those
/// coordinates close in on the features of a formula.
namespace lobatto::detail {

/// The inside of a cell, or one of its facets.
struct Patch {
  const Mesh* mesh = nullptr;
  Index cell = 0;
  int entity = 0;

  const ReferenceCell& reference() const { return reference_cell(mesh->cell_shape(cell)); }
  int dimension() const { return reference().entities[entity].dimension; }
  bool is_facet() const { return entity != reference().interior(); }
  /// The point of the reference cell at t, and in column k its derivative along axis k of the patch.
  std::pair<Point, Matrix3> at(const Point& t) const;
};

/// A node of a binary tree of boxes.
struct PatchBox {
  Point lower, upper;
  int level = 0;     ///< The round of halving that made it.
  int axis = -1;     ///< Along which it is halved, if it is.
  int halves = 0;    ///< The place of the first half in the tree. The second follows it.
  double count = 1;  ///< How many boxes it stands for, where only a sample of them was halved.

  bool is_leaf() const { return axis < 0; }
};

/// The factor on a box's own Gauss rule in an integral over the whole tree.
inline double share_of(const PatchBox& box, std::span<const PatchBox> boxes) {
  return box.count - (box.is_leaf() ? 0 : boxes[box.halves].count);
}

/// A formula whose features are looked for.
struct Watch {
  const Encloser* formula = nullptr;
  /// A feature is passed over if its height times the root of its box's share of the patch is at most this.
  double negligible = 0;
};

/// The least box in space that holds a box of a patch, less a hair so that it lies on one side of a switch at its edge.
std::array<Point, 2> extent(const Patch& patch, const PatchBox& box);

/// Halves the boxes whose points could miss a feature, round after round, until none is left or the feature is a
/// surface that too many boxes cross. If no sample has shown that surface yet, a few of its boxes are followed further.
/// The first box is the whole patch, with `points` along each axis.
std::vector<PatchBox> boxes_round_features(const Patch& patch, std::span<const Watch> watched, int points,
                                           int box_points);

/// The patch, halved once along each axis.
std::vector<PatchBox> even_boxes(const Patch& patch);

/// The sum of a series, given the terms that the rounds of halving add. Toward a singularity they shrink by a constant
/// factor, and those that would follow are added.
double sum_of_rounds(std::span<const double> terms);

}  // namespace lobatto::detail
