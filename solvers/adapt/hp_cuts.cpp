#include <lobatto/adapt/hp_cuts.hpp>

#include <algorithm>
#include <cstdio>
#include <utility>

#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {
namespace {

/// Levels that shrink by a smaller factor than this for each degree are those of a smooth function.
const double slow_decay = tune("SLOW", 0.6);
/// The same where the error gathers at a vertex or edge, since grading gains more than subdivision does.
const double singular_decay = tune("SING", 0.45);
/// The closeness of the error to a vertex, and to an edge, that marks it as singular.
const double vertex_closeness = tune("VC", 0.25);
const double edge_closeness = tune("EC", 0.25);
/// The share of the error along one axis that makes a cell part of a layer.
const double layer_share = tune("LS", 0.9);

/// The means of a quantity over the cells round each vertex and edge, weighted by their errors.
std::vector<double> patch_means(const Mesh& mesh, std::span<const CellDiagnosis> cells,
                                const std::function<double(Index cell, int entity)>& quantity) {
  std::vector<double> sums(mesh.entity_count()), weights(mesh.entity_count());
  for (Index cell = 0; cell < std::ssize(cells); ++cell) {
    const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
    for (int e = 0; e < std::min(reference.first[2], reference.interior()); ++e) {
      sums[mesh.cell_entities(cell)[e]] += cells[cell].error * quantity(cell, e);
      weights[mesh.cell_entities(cell)[e]] += cells[cell].error;
    }
  }
  mesh.halo().combine(std::span(sums), MPI_SUM);
  mesh.halo().combine(std::span(weights), MPI_SUM);
  for (Index e = 0; e < mesh.entity_count(); ++e) sums[e] = weights[e] > 0 ? sums[e] / weights[e] : 0;
  return sums;
}

class Cutter {
 public:
  Cutter(const Mesh& mesh, std::span<const CellDiagnosis> cells, int max_degree)
      : mesh_(mesh), cells_(cells), max_degree_(max_degree), marks_(mesh.entity_count(), Mark::none) {}

  /// Marks the vertices and edges round which the error gathers and decays slowly.
  void grade(bool to_edges) {
    const auto closeness = patch_means(mesh_, cells_, [&](Index cell, int entity) {
      return cells_[cell].spectrum.closeness(reference_cell(mesh_.cell_shape(cell)), entity);
    });
    const auto decay = patch_means(mesh_, cells_, [&](Index cell, int) { return cells_[cell].spectrum.degree < tune("PG", 3) ? 0 : cells_[cell].spectrum.decay(); });
    std::vector<std::int32_t> singular(mesh_.entity_count());
    for (Index cell = 0; cell < std::ssize(cells_); ++cell) {
      if (!cells_[cell].marked || !is_divisible(mesh_, cell)) continue;
      const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
      const int entity = focus(cell, to_edges);
      const Index found = mesh_.cell_entities(cell)[entity];
      const double needed = entity < reference.vertex_count() ? vertex_closeness : edge_closeness;
      const bool given = lies_on_given_entity(mesh_, cell, entity) || (entity < reference.vertex_count() && tune("ANYV", 0) > 0);
      if (given && closeness[found] > needed && decay[found] > singular_decay) singular[found] = 1;
      if (tune("DEBUG", 0) > 0)
        std::printf("  %s p=%d err=%.1e decay=%.2f focus=%d at %s close=%.2f patch %.2f %.2f along %.2f %s\n",
                    to_string(reference.shape).data(), cells_[cell].spectrum.degree, cells_[cell].error, cells_[cell].spectrum.decay(),
                    entity, to_string(mesh_.position(mesh_.entity_vertices(found)[0])).c_str(),
                    cells_[cell].spectrum.closeness(reference, entity), closeness[found], decay[found],
                    cells_[cell].spectrum.along[0], singular[found] ? "GRADE" : "");
    }
    mesh_.halo().combine(std::span(singular), MPI_MAX);
    for (Index e = 0; e < mesh_.entity_count(); ++e)
      if (singular[e] != 0) marks_[e] = Mark::grade;
  }

  /// Marks the rough cells that grading leaves, or the sheets through them.
  void split(bool sheets) {
    const std::vector<std::int32_t> in_layer = layer_edges();
    for (Index cell = 0; cell < std::ssize(cells_); ++cell) {
      if (!cells_[cell].marked || decay_of(cell) <= slow_decay || !is_divisible(mesh_, cell)) continue;
      const auto entities = mesh_.cell_entities(cell);
      if (std::ranges::any_of(entities, [&](Index e) { return marks_[e] == Mark::grade; })) continue;
      const auto crossing = std::ranges::find_if(entities, [&](Index e) { return in_layer[e] != 0; });
      if (sheets && crossing != entities.end())
        marks_[*crossing] = Mark::sheet;
      else
        marks_[entities.back()] = tune("SUB", 0) > 0 ? Mark::subdivide : Mark::split;
    }
  }

  const std::vector<Mark>& marks() const { return marks_; }

 private:
  /// A cell whose degree cannot rise counts as rough.
  double decay_of(Index cell) const {
    return cells_[cell].spectrum.degree >= max_degree_ ? 1 : cells_[cell].spectrum.degree < tune("PS", 4) ? 0 : cells_[cell].spectrum.decay();
  }

  /// The vertex nearest to the cell's error, or the edge from there if the error is spread along that.
  int focus(Index cell, bool to_edges) const {
    const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
    const auto& weights = cells_[cell].spectrum.centroid;
    const int vertex = static_cast<int>(std::ranges::max_element(weights) - weights.begin());
    int best = vertex;
    double second = tune("SPREAD", 0.7) * weights[vertex];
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

  /// Flags the edges of those sheets in all of whose cells the error varies across the sheet alone.
  std::vector<std::int32_t> layer_edges() const {
    std::vector<std::int32_t> flags(mesh_.entity_count());
    if (mesh_.dimension() == 1) return flags;
    std::fill(flags.begin() + mesh_.first_entity(1), flags.begin() + mesh_.first_entity(2), 1);
    for (bool changed = true; any(mesh_.comm(), changed);) {
      changed = false;
      for (Index cell = 0; cell < std::ssize(cells_); ++cell) changed = clear_unless_layer(cell, flags) || changed;
      mesh_.halo().combine(std::span(flags), MPI_MIN);
    }
    return flags;
  }

  /// Clears the flags of a cell's edges, but for a whole set of parallel ones across a layer. Whether any was set.
  bool clear_unless_layer(Index cell, std::vector<std::int32_t>& flags) const {
    const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
    const auto entities = mesh_.cell_entities(cell);
    const auto crosses = [&](int e) {
      const Point tangent = reference.tangent(e, 0);
      return dot(tangent, tangent) == 1 && std::abs(dot(tangent, cells_[cell].spectrum.along)) > layer_share;
    };
    int crossing = 0;
    for (int e = reference.first[1]; e < reference.first[2]; ++e) crossing += crosses(e) ? flags[entities[e]] : 0;
    bool changed = false;
    for (int e = reference.first[1]; e < reference.first[2]; ++e)
      if (!crosses(e) || 2 * crossing != reference.vertex_count())
        changed = std::exchange(flags[entities[e]], 0) != 0 || changed;
    return changed;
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
  cutter.split(!simplicial);
  return cutter.marks();
}

}  // namespace lobatto::detail
