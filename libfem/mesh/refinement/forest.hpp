#pragma once

#include <lobatto/mesh/refinement/directions.hpp>
#include <lobatto/mesh/refinement/key_set.hpp>
#include <lobatto/mesh/refinement/leaf.hpp>
#include <lobatto/mesh/refinement/refine_marked.hpp>
#include <lobatto/mesh/refinement/transition.hpp>

namespace lobatto::detail {

/// A mesh while it is being refined: its transition cells are undone, so vertices may hang on the edges and faces of
/// coarser cells until close() joins them again.
///
/// Triangles of a 2D mesh are refined by newest-vertex bisection, and the cells of a mesh of tetrahedra alone by
/// longest-edge bisection; neither needs transition cells. All other cells are subdivided, or cut in some
/// of their directions. So are the tetrahedra of a periodic mesh, since two sides could differ on which edge is
/// longest.
class Forest {
 public:
  /// What is asked of a cell.
  struct Wish {
    int bisections = 0;  ///< That are still wanted. Any other cut settles them all.
    Directions directions = all_directions;
    bool merges = false;  ///< Whether the cut that made it may be undone.
  };
  struct Cell {
    Leaf leaf;
    Index family = 0;
    bool shared = false;  ///< Whether it may touch a cell of another rank.
    Wish wish;
    std::optional<Key> graded_to;  ///< The turn of the last vertex that it was graded toward in this refinement.
    int generation = 0;            ///< The cuts that have made it in this refinement.
    bool is_halved = false;        ///< Whether one of those left some direction uncut.
    Thinness thinness;             ///< Of the cell that it was when balance() began.
    Directions balanced = 0;       ///< Those in which balance() has cut it since.
  };
  /// The parts to cut a cell in, or nothing to leave it. They inherit what the rule changes in the cell.
  using Rule = std::function<Polytopes(Cell&)>;

  /// `wish` says how each owned cell is to be refined. Merges are made at once. If the forest `remembers`, its own cuts
  /// can be undone later. Collective.
  Forest(const Mesh& mesh, const std::function<Wish(Index)>& wish, bool remembers = false);

  /// As in Refinement.
  const std::vector<bool>& merged() const { return merged_; }

  const Mirror& mirror() const { return mirror_; }
  const std::vector<Cell>& cells() const { return cells_; }

  /// The cell of the mesh that a cell which has not been cut is, or -1 if it stands for transition cells.
  Index origin(const Cell& cell) const { return families_[cell.family].size() == 1 ? families_[cell.family][0] : -1; }

  /// Applies a rule to each cell, as all were before. Collective.
  void cut(const Rule& rule);
  /// Applies a rule to each cell, and to its parts in turn. Collective.
  void cut_repeatedly(const Rule& rule);

  /// The regular way to cut a cell.
  Polytopes split(const Cell& cell) const;
  void split_marked();

  /// Splits cells until transition cells can join them all. The result does not depend on the order of the work.
  /// Collective.
  void balance();

  /// Whether a vertex hangs in the middle of an edge or a quadrilateral face of a cell.
  bool has_hanging_vertex(const Polytope& entity) const { return vertices_.contains(entity.centre().key); }

  /// The conforming mesh. The forest must be balanced. Collective.
  Refinement close() const;

 private:
  void keep_joints();
  void merge();
  std::vector<Cell> children(const Cell& cell, const Polytopes& parts);
  void add(Cell cell, const Rule& rule, std::vector<Cell>& cells);
  void publish(const Cell& cell);
  bool is_bisected(const Polytope& polytope) const;
  VertexTest exists() const;

  Polytopes certain_cut(Cell& cell);
  Directions lagging_directions(const Cell& cell) const;
  void repeat_in_both_ends(const Cell& cell, int axis);
  void join_crossings();

  Mesh mesh_;
  std::vector<std::vector<Index>> families_;
  std::vector<bool> merged_;
  bool remembers_;
  std::vector<Cell> cells_;
  Mirror mirror_;
  KeySet vertices_;
  bool bisect_simplices_ = true;
};

}  // namespace lobatto::detail
