#include <lobatto/adapt/hp_cuts.hpp>

#include <algorithm>

#include <lobatto/adapt/hp_grading.hpp>
#include <lobatto/adapt/hp_sheets.hpp>
#include <lobatto/mesh/refinement/directions.hpp>
#include <lobatto/mesh/topology/frame.hpp>

namespace lobatto::detail {
namespace {

/// Halving a cell pays only if its modes decay more slowly than this.
constexpr double rough_decay = 0.65;
/// Below this degree the modes say too little to justify that.
constexpr int splitting_degree = 5;
/// The share of the error in a direction that makes a cut across it worth having.
constexpr double direction_share = 0.2;
/// A sheet is halved if it adds at most so many unknowns for each one of the cells that want it. Transition cells on
/// both sides of such a cell would add about as many.
constexpr double sheet_cost_in_plane = 8, sheet_cost_in_solid = 40;

class Cutter {
 public:
  Cutter(const Mesh& mesh, std::span<const CellDiagnosis> cells, const CutRules& rules)
      : mesh_(mesh), cells_(cells), rules_(rules), sheets_(mesh) {
    cuts_.plan.marks.assign(mesh.entity_count(), Mark::none);
    cuts_.plan.keep_simplices = rules.simplicial;
    cuts_.plan.remembers = true;
    cuts_.plan.directions.assign(cells.size(), all_directions);
    cuts_.directions.assign(cells.size(), 0);
    for (Index cell = 0; cell < std::ssize(cells); ++cell) rough_.push_back(rough_directions(cell));
  }

  void grade() {
    RefinementPlan& plan = cuts_.plan;
    plan.layers = grading_layers(mesh_, cells_, rough_, rules_);
    if (!rules_.simplicial && mesh_.dimension() > 1)
      plan.sheet_layers = grade_by_sheets(mesh_, sheets_, cells_, rules_.price, plan.layers);
    // The cells of a graded mesh do not hold the polynomials of those that they replace, unless they are slices.
    if (rules_.course != Course::usual && !rules_.simplicial && mesh_.dimension() > 1)
      std::ranges::fill(plan.layers, 0);
    for (Index e = 0; e < mesh_.entity_count(); ++e)
      if (plan.layers[e] > 0) plan.marks[e] = Mark::grade;

    for (Index cell = 0; cell < std::ssize(cells_); ++cell) {
      const Shape shape = mesh_.cell_shape(cell);
      const auto entities = mesh_.cell_entities(cell);
      for (int e = 0; e < std::ssize(entities); ++e)
        if (plan.layers[entities[e]] > 0) cuts_.directions[cell] |= directions_across(shape, e);
      for (int axis = 0; !plan.sheet_layers.empty() && axis < mesh_.dimension(); ++axis)
        if (const auto& edges = edges_along(shape, axis);
            !edges.empty() && plan.sheet_layers[entities[edges[0]]] != std::array{0, 0})
          cuts_.directions[cell] |= 1U << direction_of_axis(shape, axis);
    }
  }

  /// Marks the rough cells that grading leaves, or the sheets through them.
  void split() {
    for (Index cell = 0; cell < std::ssize(cells_); ++cell)
      if (!cells_[cell].divisible || (cuts_.directions[cell] != 0 && !cells_[cell].unresolved)) rough_[cell] = 0;
    const ByEnd<double> profit = sheet_profits();
    for (Index cell = 0; cell < std::ssize(cells_); ++cell) {
      if (rough_[cell] == 0) continue;
      cuts_.directions[cell] |= rough_[cell];
      const auto entities = mesh_.cell_entities(cell);
      std::vector<Index> crossings;
      bool by_sheets = mesh_.dimension() > 1 && !cells_[cell].unresolved;
      for (int axis = 0; axis < mesh_.dimension(); ++axis) {
        if (!wants_cut_across(cell, axis)) continue;
        const std::vector<int>& edges = edges_along(mesh_.cell_shape(cell), axis);
        by_sheets = by_sheets && !edges.empty() && profit[entities[edges[0]]][0] > 0;
        if (by_sheets) crossings.push_back(entities[edges[0]]);
      }
      if (by_sheets) {
        for (const Index edge : crossings) cuts_.plan.marks[edge] = Mark::sheet;
      } else {
        cuts_.plan.marks[entities.back()] = Mark::split;
        cuts_.plan.directions[cell] = split_axes(cell);
      }
    }
  }

  Cuts result() && { return std::move(cuts_); }

 private:
  /// The directions in which a marked cell can have no higher degree, or would need too high a one.
  unsigned rough_directions(Index cell) const {
    const CellDiagnosis& diagnosis = cells_[cell];
    if (!diagnosis.marked) return 0;
    if (diagnosis.unresolved) return all_directions;
    unsigned rough = 0;
    for (int d = 0; d < direction_count(mesh_.cell_shape(cell)); ++d) {
      const auto [degree, share, decay, depth] = diagnosis.directions[d];
      if (share < direction_share) continue;
      const double level = mesh_.dimension() * diagnosis.unknowns / degree;  // About the modes of one more degree.
      const double surplus = share * diagnosis.error / (level * rules_.final_price);
      const double needed = degree + std::log(std::max(surplus, 1.0)) / (-2 * std::log(std::clamp(decay, 1e-3, 0.95)));
      const bool is_slow = degree >= splitting_degree && decay > rough_decay;
      if (degree >= rules_.max_degree || diagnosis.capped || (is_slow && needed > rules_.max_degree + 2))
        rough |= 1U << d;
    }
    return rough;
  }

  bool wants_cut_across(Index cell, int axis) const {
    return (rough_[cell] >> direction_of_axis(mesh_.cell_shape(cell), axis) & 1) != 0;
  }

  Directions split_axes(Index cell) const {
    Directions axes = 0;
    for (int axis = 0; axis < mesh_.dimension(); ++axis) axes |= wants_cut_across(cell, axis) ? 1U << axis : 0;
    return axes;
  }

  /// For each edge, what halving its sheet saves over cutting cell by cell, in unknowns.
  ByEnd<double> sheet_profits() const {
    const double sheet_cost = mesh_.dimension() < 3 ? sheet_cost_in_plane : sheet_cost_in_solid;
    ByEnd<double> profit(mesh_.entity_count());
    for (Index cell = 0; cell < std::ssize(cells_); ++cell) {
      const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
      const auto entities = mesh_.cell_entities(cell);
      // Beyond a transition cell the sheet would go on unseen, at the cost of many such cells.
      const bool is_transition = family_of(mesh_, cell) != 0;
      std::array<double, max_cell_entities> shares{};
      shares.fill(is_transition ? -10 : -1);
      for (int axis = 0; axis < mesh_.dimension() && !is_transition; ++axis) {
        const std::vector<int>& edges = edges_along(reference.shape, axis);
        for (const int e : edges)
          shares[e] = (wants_cut_across(cell, axis) ? sheet_cost - 1 : -1) / static_cast<double>(edges.size());
      }
      for (int e = reference.first[1]; e < reference.first[2]; ++e)
        for (double& end : profit[entities[e]]) end += shares[e] * cells_[cell].unknowns;
    }
    sheets_.combine(profit, std::plus());
    return profit;
  }

  const Mesh& mesh_;
  std::span<const CellDiagnosis> cells_;
  const CutRules& rules_;
  Sheets sheets_;
  std::vector<unsigned> rough_;
  Cuts cuts_;
};

}  // namespace

Cuts choose_cuts(const Mesh& mesh, std::span<const CellDiagnosis> cells, const CutRules& rules) {
  Cutter cutter(mesh, cells, rules);
  cutter.grade();
  cutter.split();
  return std::move(cutter).result();
}

}  // namespace lobatto::detail
