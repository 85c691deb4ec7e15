#include <lobatto/adapt/hp_cuts.hpp>

#include <algorithm>

#include <lobatto/mesh/refinement/sheets.hpp>
#include <lobatto/mesh/topology/cell_record.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {
namespace {

/// A cut costs its neighbours too, so a higher degree pays better until the levels all but cease to shrink.
constexpr double rough_decay = 0.9;
/// Below this degree the levels say too little to justify a cut.
constexpr int splitting_degree = 4;
/// Grading gains more and costs less, so it is chosen sooner.
constexpr double singular_decay = 0.55;
/// The closeness of the error to a singular vertex or edge.
constexpr double singular_closeness = 0.25;
/// The error lies along an edge if its weights at the two ends are within this ratio.
constexpr double edge_balance = 0.7;
/// The share of the error along an axis that makes a cut across that axis worth having.
constexpr double axis_share = 0.25;
/// The same in a cell whose levels decay more slowly than `resolved_decay`. It may be split later, and the transition
/// cells of a thin cell are flat, so it is made thin only if it lies in a layer.
constexpr double layer_share = 0.8;
constexpr double resolved_decay = 0.45;
/// A sheet is halved if it adds at most so many unknowns for each one of the cells that want it. Transition cells on
/// both sides of such a cell would add about as many.
constexpr double sheet_cost = 4;

class Cutter {
 public:
  Cutter(const Mesh& mesh, std::span<const CellDiagnosis> cells, int max_degree)
      : mesh_(mesh), cells_(cells), max_degree_(max_degree), marks_(mesh.entity_count(), Mark::none) {}

  /// Marks the vertices and edges round which the error gathers and decays slowly. Only those of the mesh as given
  /// qualify: corners, interfaces and changes of condition all lie there.
  void grade(bool to_edges) {
    const auto closeness = patch_means([&](Index cell, int entity) {
      return cells_[cell].spectrum.closeness(reference_cell(mesh_.cell_shape(cell)), entity);
    });
    const auto decay = patch_means([&](Index cell, int) {
      return cells_[cell].spectrum.degree < grading_degree ? 0 : cells_[cell].spectrum.decay();
    });
    std::vector<std::int32_t> singular(mesh_.entity_count());
    for (Index cell = 0; cell < std::ssize(cells_); ++cell) {
      if (!cells_[cell].marked) continue;
      const int entity = focus(cell, to_edges);
      const Index found = mesh_.cell_entities(cell)[entity];
      if (closeness[found] > singular_closeness && decay[found] > singular_decay &&
          lies_on_given_entity(mesh_, cell, entity) && is_divisible(mesh_, cell))
        singular[found] = 1;
    }
    mesh_.halo().combine(std::span(singular), MPI_MAX);
    for (Index e = 0; e < mesh_.entity_count(); ++e)
      if (singular[e] != 0) marks_[e] = Mark::grade;
  }

  /// Marks the rough cells that grading leaves, or the sheets through them.
  void split() {
    const std::vector<double> profit = sheet_profits();
    for (Index cell = 0; cell < std::ssize(cells_); ++cell) {
      if (!cells_[cell].marked || !is_rough(cell) || !is_divisible(mesh_, cell)) continue;
      const auto entities = mesh_.cell_entities(cell);
      if (std::ranges::any_of(entities, [&](Index e) { return marks_[e] == Mark::grade; })) continue;

      std::vector<Index> crossings;
      bool by_sheets = mesh_.dimension() > 1;
      for (int axis = 0; axis < mesh_.dimension(); ++axis) {
        if (!wants_cut_across(cell, axis)) continue;
        const std::vector<int> edges = edges_along(mesh_.cell_shape(cell), axis);
        by_sheets = by_sheets && !edges.empty() && profit[entities[edges[0]]] > 0;
        if (by_sheets) crossings.push_back(entities[edges[0]]);
      }
      if (by_sheets && !crossings.empty())
        for (const Index edge : crossings) marks_[edge] = Mark::sheet;
      else
        marks_[entities.back()] = Mark::split;
    }
  }

  const std::vector<Mark>& marks() const { return marks_; }

 private:
  /// Whether the cell needs a cut, should its error have to fall.
  bool is_rough(Index cell) const {
    const Spectrum& spectrum = cells_[cell].spectrum;
    return spectrum.degree >= max_degree_ || (spectrum.degree >= splitting_degree && spectrum.decay() > rough_decay);
  }

  bool wants_cut_across(Index cell, int axis) const {
    const Spectrum& spectrum = cells_[cell].spectrum;
    return is_rough(cell) && spectrum.along[axis] >= (spectrum.decay() > resolved_decay ? layer_share : axis_share);
  }

  /// The means of a quantity over the cells round each vertex and edge, weighted by their errors.
  std::vector<double> patch_means(const std::function<double(Index cell, int entity)>& quantity) const {
    std::vector<double> sums(mesh_.entity_count()), weights(mesh_.entity_count());
    for (Index cell = 0; cell < std::ssize(cells_); ++cell) {
      const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
      for (int e = 0; e < std::min(reference.first[2], reference.interior()); ++e) {
        sums[mesh_.cell_entities(cell)[e]] += cells_[cell].error * quantity(cell, e);
        weights[mesh_.cell_entities(cell)[e]] += cells_[cell].error;
      }
    }
    mesh_.halo().combine(std::span(sums), MPI_SUM);
    mesh_.halo().combine(std::span(weights), MPI_SUM);
    for (Index e = 0; e < mesh_.entity_count(); ++e) sums[e] = weights[e] > 0 ? sums[e] / weights[e] : 0;
    return sums;
  }

  /// The vertex nearest to the cell's error, or an edge from there if the error is spread along that.
  int focus(Index cell, bool to_edges) const {
    const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
    const auto& weights = cells_[cell].spectrum.centroid;
    const int vertex = static_cast<int>(std::ranges::max_element(weights) - weights.begin());
    int best = vertex;
    double second = edge_balance * weights[vertex];
    for (int e = reference.first[1]; to_edges && e < std::min(reference.first[2], reference.interior()); ++e) {
      const std::vector<int>& ends = reference.entities[e].vertices;
      if (ends[0] != vertex && ends[1] != vertex) continue;
      if (const double other = weights[ends[0] + ends[1] - vertex]; other > second) {
        second = other;
        best = e;
      }
    }
    return best;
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
        const std::vector<int> edges = edges_along(reference.shape, axis);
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
  int max_degree_;
  std::vector<Mark> marks_;
};

}  // namespace

std::vector<Mark> choose_cuts(const Mesh& mesh, std::span<const CellDiagnosis> cells, int max_degree, bool simplicial) {
  Cutter cutter(mesh, cells, max_degree);
  cutter.grade(!simplicial);
  cutter.split();
  return cutter.marks();
}

}  // namespace lobatto::detail
