#pragma once

#include <optional>

#include <lobatto/algebra/krylov/elimination.hpp>
#include <lobatto/assembly/cell_matrices.hpp>

/// The choice among the linear solvers, with all its thresholds. docs/solvers.md gives the same rules in words.
namespace lobatto::detail::choice {

// With or without matrices.

/// Whether a space is large enough, and its degrees high enough, for multigrid without matrices to pay. Collective.
bool is_worth_multigrid(const Space& space);
/// Its smoother stalls in a cell that is more than this many times as stiff along one axis as along another.
inline constexpr double multigrid_anisotropy = 150;
/// The iterations after which it gives way to matrices.
inline constexpr int multigrid_patience = 150;

// The system that is left when the insides of the cells are eliminated.

/// Whether it is so small that a factorisation beats BDDC, whatever its cells are like.
bool is_small(const Numbering& skeleton, bool definite);

/// What is asked of a larger one.
struct Task {
  double anisotropy = 1;  ///< From typical_anisotropy().
  double tolerance = 0;
  int loads = 1;  ///< How many it will be solved for.
};
struct Plan {
  bool direct = false;  ///< A factorisation is expected to be faster than BDDC.
  /// If a factorisation may fit in memory: the iterations on one load after which BDDC gives way to it.
  std::optional<int> patience;
  std::optional<Elimination> order;  ///< If it was needed to tell.
  double iterations = 0;             ///< What BDDC is expected to take for one load, were there no Experience.
};
/// Weighs the two by a model of their time and memory. Collective.
Plan plan(const CellMatrices& skeleton, bool definite, const Task& task);

/// Whether a factorisation in that order fits in the free memory. Collective.
bool fits(const CellMatrices& cells, const Elimination& order);

/// While this lives, plans of this thread expect of BDDC what it took before. So a run tries it in vain only once.
class Experience {
 public:
  Experience();
  Experience(const Experience&) = delete;
  Experience& operator=(const Experience&) = delete;
  ~Experience();

  /// BDDC has taken so many times the iterations that were expected.
  static void record(double surprise);
  static double surprise();

 private:
  Experience* outer_;
  double surprise_ = 1;
};

// Inside a preconditioner.

/// Above this typical_anisotropy(), BDDC finds what else must be continuous, by FacetBases.
inline constexpr double hard_anisotropy = 300;

/// Whether a coarse problem is factorised, or else gets a cycle. `cell_work` counts the operations that made it.
bool factorises_coarse(const Numbering& coarse, double cell_work);
/// The cycle locks in a thin body, and a factorisation is cheap there. Whether that is so. Collective.
bool factorises_hard_coarse(const CellMatrices& coarse);
/// Whether the block of its vertices is factorised, or else gets algebraic multigrid.
bool factorises_vertices(const CellMatrices& vertices, const CellMatrices& whole);

// Inside a factorisation.

/// Whether the rows between the ranks are few enough for Dissection, in which every rank factorises their matrix.
bool suits_dissection(const Elimination& order);

}  // namespace lobatto::detail::choice
