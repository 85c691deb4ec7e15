#include <lobatto/adapt/hp_cuts.hpp>

#include <algorithm>

#include <lobatto/adapt/hp_grading.hpp>
#include <lobatto/mesh/refinement/directions.hpp>
#include <lobatto/mesh/refinement/leaf.hpp>
#include <lobatto/mesh/refinement/sheets.hpp>
#include <lobatto/mesh/topology/cell_record.hpp>

namespace lobatto::detail {
namespace {

/// A cut costs its neighbours too, so a higher degree pays better until the levels all but cease to shrink.
constexpr double rough_decay = 0.9;
/// Below this degree the levels say too little to justify a cut.
constexpr int splitting_degree = 4;
/// The share of the error along an axis that makes a cut across that axis worth having.
constexpr double axis_share = 0.25;
/// The same in a cell whose levels decay more slowly than `resolved_decay`. It may be split later, and that cuts its
/// thin neighbours too, so it is made thin only if it lies in a layer.
constexpr double layer_share = 0.8;
constexpr double resolved_decay = 0.45;
/// A sheet is halved if it adds at most so many unknowns for each one of the cells that want it. Transition cells on
/// both sides of such a cell would add about as many.
constexpr double sheet_cost = 4;

class Cutter {
 public:
  Cutter(const Mesh& mesh, std::span<const CellDiagnosis> cells)
      : mesh_(mesh),
        cells_(cells),
        marks_(mesh.entity_count(), Mark::none),
        directions_(cells.size(), all_directions) {}

  void grade(int dimension) {
    const std::vector<bool> targets = grading_targets(mesh_, cells_, dimension);
    for (Index e = 0; e < mesh_.entity_count(); ++e)
      if (targets[e]) marks_[e] = Mark::grade;
  }

  /// Marks the rough cells that grading leaves, or the sheets through them.
  void split() {
    const std::vector<double> profit = sheet_profits();
    for (Index cell = 0; cell < std::ssize(cells_); ++cell) {
      if (!cells_[cell].marked || !cells_[cell].is_rough || !cells_[cell].divisible) continue;
      const auto entities = mesh_.cell_entities(cell);
      const auto is_graded = [&](Index e) { return marks_[e] == Mark::grade; };
      if (!cells_[cell].unresolved && std::ranges::any_of(entities, is_graded)) continue;

      std::vector<Index> crossings;
      bool by_sheets = mesh_.dimension() > 1 && !cells_[cell].unresolved;
      for (int axis = 0; axis < mesh_.dimension(); ++axis) {
        if (!wants_cut_across(cell, axis)) continue;
        const std::vector<int>& edges = edges_along(mesh_.cell_shape(cell), axis);
        by_sheets = by_sheets && !edges.empty() && profit[entities[edges[0]]] > 0;
        if (by_sheets) crossings.push_back(entities[edges[0]]);
      }
      if (by_sheets && !crossings.empty()) {
        for (const Index edge : crossings) marks_[edge] = Mark::sheet;
      } else {
        marks_[entities.back()] = Mark::split;
        directions_[cell] = split_directions(cell);
      }
    }
  }

  const std::vector<Mark>& marks() const { return marks_; }
  const std::vector<Directions>& directions() const { return directions_; }

 private:
  bool wants_cut_across(Index cell, int axis) const {
    const Spectrum& spectrum = cells_[cell].spectrum;
    return cells_[cell].is_rough &&
           spectrum.along[axis] >= (spectrum.decay() > resolved_decay ? layer_share : axis_share);
  }

  /// A cut along a thin cell runs through all its thin neighbours, so only the directions that need it are cut.
  Directions split_directions(Index cell) const {
    if (cells_[cell].unresolved || thinness(leaf_of(mesh_, cell).polytope).through == 0) return all_directions;
    Directions directions = 0;
    for (int axis = 0; axis < mesh_.dimension(); ++axis)
      if (cells_[cell].spectrum.along[axis] >= axis_share) directions |= 1U << axis;
    return directions == 0 ? all_directions : directions;
  }

  /// For each edge, what halving its sheet saves over cutting cell by cell, in unknowns.
  std::vector<double> sheet_profits() const {
    std::vector<double> profit(mesh_.entity_count());
    for (Index cell = 0; cell < std::ssize(cells_); ++cell) {
      const CellDiagnosis& diagnosis = cells_[cell];
      const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
      const auto entities = mesh_.cell_entities(cell);
      // Beyond a transition cell the sheet would go on unseen, at the cost of many such cells.
      const bool is_transition = cell_record(mesh_, cell).family != 0;
      std::array<double, max_cell_entities> shares{};
      shares.fill(is_transition ? -10 : -1);
      for (int axis = 0; axis < mesh_.dimension() && !is_transition; ++axis) {
        const std::vector<int>& edges = edges_along(reference.shape, axis);
        const bool wanted = wants_cut_across(cell, axis);
        for (const int e : edges) shares[e] = (wanted ? sheet_cost - 1 : -1) / static_cast<double>(edges.size());
      }
      for (int e = reference.first[1]; e < reference.first[2]; ++e)
        profit[entities[e]] += shares[e] * diagnosis.unknowns;
    }
    Sheets(mesh_).sum(profit);
    return profit;
  }

  const Mesh& mesh_;
  std::span<const CellDiagnosis> cells_;
  std::vector<Mark> marks_;
  std::vector<Directions> directions_;
};

}  // namespace

bool is_rough(const CellDiagnosis& cell, int max_degree) {
  const Spectrum& spectrum = cell.spectrum;
  return cell.unresolved || (spectrum.degree >= max_degree && !cell.held_back) ||
         (spectrum.degree >= splitting_degree && spectrum.decay() > rough_decay);
}

RefinementPlan choose_cuts(const Mesh& mesh, std::span<const CellDiagnosis> cells, bool simplicial, Course course) {
  Cutter cutter(mesh, cells);
  // The cells of a graded mesh do not hold the polynomials of those that they replace, unless they are segments.
  if (course == Course::usual || (course == Course::careful && (simplicial || mesh.dimension() == 1)))
    cutter.grade(simplicial ? 0 : mesh.dimension() - 1);
  if (course != Course::degrees) cutter.split();
  return {cutter.marks(), {}, simplicial, cutter.directions()};
}

}  // namespace lobatto::detail
