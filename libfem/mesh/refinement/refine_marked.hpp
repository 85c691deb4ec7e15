#pragma once

#include <vector>

#include <lobatto/mesh/refinement/sheets.hpp>

namespace lobatto::detail {

/// What is asked of an entity. Where ranks differ, the later one in this list holds.
enum class Mark : std::int32_t {
  none,
  split,      ///< A cell: bisect it if it is a simplex that is refined by bisection, else subdivide it.
  subdivide,  ///< A cell: halve its size, by as many bisections as that takes.
  sheet,      ///< An edge: halve the whole sheet of quadrilaterals, hexahedra or prisms that it crosses.
  grade,      ///< A vertex, edge or face: add a layer of a geometric mesh round it.
};

struct RefinementPlan {
  std::vector<Mark> marks;            ///< By local entity.
  std::vector<Point> triangles_at{};  ///< Vertices round which all cells must remain triangles.
  bool keep_simplices = false;        ///< Grade by bisection, which makes no other shapes.
  /// By owned cell, or none: a bit for each reference axis across which a cell with `split` is cut, if its shape
  /// allows.
  std::vector<unsigned> directions{};
  /// By local entity, or none: how many layers a vertex or edge with `grade` gets. All ranks agree on them.
  std::vector<int> layers{};
  /// The layers toward each side of each sheet, or none on all ranks. Such a sheet may not border on a cell that it
  /// cannot cross, nor hold a transition cell.
  ByEnd<int> sheet_layers{};
  bool remembers = false;  ///< Whether coarsen() can undo the cuts.
};

/// A refined mesh and where its cells came from.
struct Refinement {
  Mesh coarse;
  Mesh fine;
  /// Sets of owned coarse cells: a family of transition cells, the parts of a cut that was undone, or one other cell.
  std::vector<std::vector<Index>> families;
  std::vector<Index> family_of;  ///< For each owned fine cell, the set that it lies in.
  std::vector<bool> merged{};    ///< For each set, whether it is the parts of such a cut.
};

/// Does what the plan asks and as much more as conformity needs. Collective.
Refinement refine_marked(const Mesh& mesh, const RefinementPlan& plan);

/// Whether a vertex of a cell is one of the mesh as given, or an edge or face lies on one of its edges or faces.
bool lies_on_given_entity(const Mesh& mesh, Index cell, int entity);

/// For each reference axis of a cell, how many layers of grading would make its shortest edge in that direction from
/// one of the cell as given.
Point depths_of(const Mesh& mesh, Index cell);

/// Whether the parts of a cell would still be far larger than the round-off of their coordinates.
bool is_divisible(const Mesh& mesh, Index cell);

}  // namespace lobatto::detail
