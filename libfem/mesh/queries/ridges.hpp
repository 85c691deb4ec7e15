#pragma once

#include <array>
#include <optional>
#include <vector>

#include <lobatto/mesh/topology/root_cell.hpp>

// How smooth the surfaces of a mesh are. All is judged on the cells as given, so refinement does not change it.

namespace lobatto::detail {

/// The facet of a cell's root in which a facet of the cell lies.
class RootFacet {
 public:
  /// Nothing if the facet passes through the root.
  static std::optional<RootFacet> of(const Mesh& mesh, Index cell, Index facet);

  struct Sample {
    Point position;
    Point normal;  ///< Of unit length, out of the cell.
  };
  /// At a point of the root's reference cell.
  Sample at(const Point& reference) const;
  Point centre() const;  ///< In the root's reference cell.
  const RootCell& root() const { return *root_; }

  /// The angle by which the normal turns from end to end.
  double bend() const;
  /// The greatest distance from the facet of lowest order with the same vertices.
  double sag() const;
  double diameter() const;
  /// Its curvature if it is hollow, as the wall of a hole is, and else zero.
  double concavity() const;

 private:
  RootFacet(const RootCell& root, int entity) : root_(&root), entity_(entity) {}

  const RootCell* root_;
  int entity_;
};

/// Where a vertex of a cell lies in the reference cell of its root.
Point in_root(const Mesh& mesh, Index cell, Index vertex);

/// Where two facets of a surface meet: a vertex in 2D, and an edge in 3D.
struct Ridge {
  struct Side {
    Index facet = 0;
    int order = 1;         ///< Of the root's polynomial.
    bool is_bent = false;  ///< The root follows some exact surface.
    double width = 0;      ///< Of the root's facet, across the ridge.
    double turn = 0;       ///< The angle by which its normal turns across that width.
    double bend = 0;       ///< RootFacet::bend().
    double concavity = 0;
  };

  Index entity = 0;
  Point position;
  double length = 1;
  double kink = 0;  ///< The root mean square of the angle between the two normals.
  std::array<Side, 2> sides;
  Point normal;  ///< Of unit length, between those of the two facets.
};

/// Interfaces part cells whose numbered groups differ. Those come from a mesh generator's bodies; other groups may end
/// anywhere.
enum class Surfaces { boundary, interfaces };

/// The cell from which a facet of these surfaces is seen, or -1 for any other entity. Along an interface these cells
/// are on one side.
Index cell_behind(const Mesh& mesh, Index facet, Surfaces surfaces);

/// Those that this rank owns.
std::vector<Ridge> ridges_of(const Mesh& mesh, Surfaces surfaces);

/// By a rule of low degree.
double rough_measure(const Mesh& mesh, Index entity);

/// The relative error in energy from the ridges of all ranks, if each is the kink between two polynomials that
/// interpolate a smooth surface. Collective.
double error_from_kinks(const Mesh& mesh, const std::vector<Ridge>& ridges);

}  // namespace lobatto::detail
