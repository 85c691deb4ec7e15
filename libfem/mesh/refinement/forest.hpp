#pragma once

#include <lobatto/mesh/refinement/key_set.hpp>
#include <lobatto/mesh/refinement/leaf.hpp>
#include <lobatto/mesh/refinement/refine_marked.hpp>
#include <lobatto/mesh/refinement/transition.hpp>

namespace lobatto::detail {

/// A mesh while it is being refined: its transition cells are undone, so vertices may hang on the edges and faces of
/// coarser cells until close() joins them again.
///
/// Triangles of a 2D mesh are refined by newest-vertex bisection, and the cells of a mesh of tetrahedra alone by
/// longest-edge bisection; neither needs transition cells. All other cells are subdivided.
class Forest {
 public:
  struct Cell {
    Leaf leaf;
    Index family = 0;
    bool shared = false;           ///< Whether it may touch a cell of another rank.
    int bisections = 0;            ///< That are still wanted. Any other cut settles them all.
    std::optional<Key> graded_to;  ///< The last vertex that it was graded toward in this refinement.
  };
  /// The parts to cut a cell in, or nothing to leave it. They inherit what the rule changes in the cell.
  using Rule = std::function<Polytopes(Cell&)>;

  /// `bisections` says how much each owned cell is to be refined. Collective.
  Forest(const Mesh& mesh, const std::function<int(Index)>& bisections);

  const std::vector<Cell>& cells() const { return cells_; }

  /// Applies a rule to each cell.
  void cut(const Rule& rule) { apply(rule, false); }
  /// The same, and to its parts in turn.
  void cut_repeatedly(const Rule& rule) { apply(rule, true); }

  /// The regular way to cut a cell.
  Polytopes split(const Cell& cell) const;
  void split_marked();

  /// Splits cells until transition cells can join them all. The result does not depend on the order of the work.
  /// Collective.
  void balance();

  /// The vertices that hang on a cell of a balanced forest, and the ends of the edges that they hang on.
  std::vector<Key> irregular_vertices(const Cell& cell) const;

  /// The conforming mesh. The forest must be balanced. Collective.
  Refinement close() const;

 private:
  void apply(const Rule& rule, bool repeat);
  void add(Cell cell, const Rule& rule, bool repeat, std::vector<Cell>& cells);
  void publish(const Polytope& polytope, bool shared);
  bool is_bisected(const Polytope& polytope) const;
  bool must_split(const Cell& cell);
  VertexTest exists() const;

  Mesh mesh_;
  std::vector<std::vector<Index>> families_;
  std::vector<Cell> cells_;
  KeySet vertices_;
  bool bisect_simplices_ = true;
};

}  // namespace lobatto::detail
