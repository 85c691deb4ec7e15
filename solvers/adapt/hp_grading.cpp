#include <lobatto/adapt/hp_grading.hpp>

#include <algorithm>

#include <lobatto/mesh/refinement/polytope.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/parallel/stop.hpp>

namespace lobatto::detail {
namespace {

/// Grading gains more than splitting and costs less, so it is chosen at a faster decay.
constexpr double singular_decay = 0.55;
/// The decay at which an edge or face is graded toward along with one that it touches.
constexpr double following_decay = 0.5;
/// The closeness of the error to a singular vertex, edge or face; and the same for a cell that would else be split.
constexpr double singular_closeness = 0.25, rough_closeness = 0.2;
/// What degree 1 leaves is off centre in a smooth function too, so its closeness counts this much less.
constexpr double coarse_handicap = 0.05;
/// The error lies along an edge or on a face if the vertices there weigh so many times as much as the other neighbours
/// of the heaviest; or along an edge if its weights at the two ends are within `edge_balance`.
constexpr double weight_gap = 4, edge_balance = 0.7;
/// The vertices of a solid share its error more evenly, so less tells an edge: both of these together.
constexpr double solid_gap = 1.5, solid_balance = 0.45;

/// The vertex nearest to a centroid, or an edge or face at that vertex if the weight is spread along it.
int focus(const ReferenceCell& cell, const Centroid& centroid, int dimension) {
  const auto& weights = centroid.weights;
  const int vertex = static_cast<int>(std::ranges::max_element(weights) - weights.begin());
  if (dimension == 0) return vertex;
  std::vector<int> neighbours;
  for (int e = cell.first[1]; e < cell.first[2]; ++e)
    if (const std::vector<int>& ends = cell.entities[e].vertices; ends[0] == vertex || ends[1] == vertex)
      neighbours.push_back(ends[0] + ends[1] - vertex);
  std::ranges::stable_sort(neighbours, std::greater(), [&](int v) { return weights[v]; });
  const auto weight = [&](int i) { return weights[neighbours[i]]; };

  const unsigned ends = 1U << vertex | 1U << neighbours[0];
  if (dimension == 2 && weight(1) > weight_gap * weight(2) && weight(1) * weight(1) > weight(0) * weight(2))
    if (const int face = carrier(cell.shape, ends | 1U << neighbours[1]); face != cell.interior()) return face;
  const double balance = weight(0) / weights[vertex], gap = weight(0) / weight(1);
  const bool is_edge =
      gap > weight_gap || balance > edge_balance || (dimension == 2 && gap > solid_gap && balance > solid_balance);
  return is_edge ? carrier(cell.shape, ends) : vertex;
}

/// The means of a quantity over the cells round each vertex, edge and face, weighted by their errors.
std::vector<double> patch_means(const Mesh& mesh, std::span<const CellDiagnosis> cells,
                                const std::function<double(Index cell, int entity)>& quantity) {
  std::vector<double> sums(mesh.entity_count()), weights(mesh.entity_count());
  for (Index cell = 0; cell < std::ssize(cells); ++cell) {
    for (int e = 0; e < reference_cell(mesh.cell_shape(cell)).interior(); ++e) {
      sums[mesh.cell_entities(cell)[e]] += cells[cell].error * quantity(cell, e);
      weights[mesh.cell_entities(cell)[e]] += cells[cell].error;
    }
  }
  mesh.halo().combine(std::span(sums), MPI_SUM);
  mesh.halo().combine(std::span(weights), MPI_SUM);
  for (Index e = 0; e < mesh.entity_count(); ++e) sums[e] = weights[e] > 0 ? sums[e] / weights[e] : 0;
  return sums;
}

/// For each vertex, whether all cells round it can be cut.
std::vector<std::int32_t> divisible_patches(const Mesh& mesh, std::span<const CellDiagnosis> cells) {
  std::vector<std::int32_t> divisible(mesh.entity_count(), 1);
  for (Index cell = 0; cell < std::ssize(cells); ++cell)
    if (!cells[cell].divisible)
      for (const Index v : mesh.entity_vertices(mesh.entity_of(cell))) divisible[v] = 0;
  mesh.halo().combine(std::span(divisible), MPI_MIN);
  return divisible;
}

/// What the cells round each vertex, edge and face say of it together.
class Survey {
 public:
  Survey(const Mesh& mesh, std::span<const CellDiagnosis> cells)
      : mesh_(mesh), cells_(cells), divisible_(divisible_patches(mesh, cells)) {
    for (const int k : {0, 1})
      closeness_[k] = patch_means(mesh, cells, [&](Index cell, int entity) {
        return cells[cell].spectrum.centroids[k].closeness(reference_cell(mesh.cell_shape(cell)), entity) -
               k * coarse_handicap;
      });
    decay_ = patch_means(mesh, cells, [&](Index cell, int) {
      return cells[cell].spectrum.degree < grading_degree ? 0 : cells[cell].spectrum.decay();
    });
  }

  double decay(Index entity) const { return decay_[entity]; }

  /// The entity of the mesh as given at which the error of a cell gathers, if there is one that can be graded toward.
  std::optional<Index> gathering(Index cell, int dimension) const {
    const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
    const auto entities = mesh_.cell_entities(cell);
    std::optional<Index> best;
    double closest = cells_[cell].is_rough ? rough_closeness : singular_closeness;
    const auto consider = [&](int k, int e) {
      const auto is_divisible = [&](Index v) { return divisible_[v] != 0; };
      if (!(closeness_[k][entities[e]] > closest) || !lies_on_given_entity(mesh_, cell, e) ||
          !std::ranges::all_of(mesh_.entity_vertices(entities[e]), is_divisible))
        return;
      closest = closeness_[k][entities[e]];
      best = entities[e];
    };
    for (const int k : {0, 1}) {
      const int entity = focus(reference, cells_[cell].spectrum.centroids[k], dimension);
      consider(k, entity);
      // A tapering cell on a singular edge of a solid has its error at the wide end, which may be any new vertex.
      if (dimension < 2 || entity >= reference.vertex_count() || !cells_[cell].marked ||
          lies_on_given_entity(mesh_, cell, entity))
        continue;
      for (int e = reference.first[1]; e < reference.first[2]; ++e)
        if (std::ranges::count(reference.entities[e].vertices, entity) > 0) consider(k, e);
    }
    return best;
  }

 private:
  const Mesh& mesh_;
  std::span<const CellDiagnosis> cells_;
  std::vector<std::int32_t> divisible_;
  std::array<std::vector<double>, 2> closeness_;  ///< Of each kind of centroid.
  std::vector<double> decay_;
};

enum Standing : std::int32_t { plain, candidate, target };

/// Makes a target of each candidate that touches one. Where a graded line or wall ended inside a layer, the cells
/// beyond would be graded toward its last vertex, which cuts the layer across and skews its thin cells.
void follow_layers(const Mesh& mesh, std::vector<std::int32_t>& standing) {
  const Index facets_end = mesh.first_entity(mesh.dimension());
  std::vector<std::int32_t> reached(mesh.entity_count());
  for (bool grown = true; any(mesh.comm(), grown);) {
    heed_stop(mesh.comm());
    mesh.halo().combine(std::span(standing), MPI_MAX);
    for (Index e = 0; e < facets_end; ++e)
      if (standing[e] == target)
        for (const Index v : mesh.entity_vertices(e)) reached[v] = 1;
    mesh.halo().combine(std::span(reached), MPI_MAX);
    grown = false;
    for (Index e = 0; e < facets_end; ++e) {
      if (standing[e] != candidate) continue;
      if (std::ranges::none_of(mesh.entity_vertices(e), [&](Index v) { return reached[v] != 0; })) continue;
      standing[e] = target;
      grown = true;
    }
  }
}

}  // namespace

std::vector<bool> grading_targets(const Mesh& mesh, std::span<const CellDiagnosis> cells, int dimension) {
  const Survey survey(mesh, cells);
  std::vector<std::int32_t> standing(mesh.entity_count(), plain);
  for (Index cell = 0; cell < std::ssize(cells); ++cell) {
    const std::optional<Index> found = survey.gathering(cell, dimension);
    if (!found) continue;
    if (cells[cell].marked && survey.decay(*found) > singular_decay)
      standing[*found] = target;
    else if (mesh.entity_shape(*found) != Shape::point && survey.decay(*found) > following_decay)
      standing[*found] = std::max<std::int32_t>(standing[*found], candidate);
  }
  follow_layers(mesh, standing);

  std::vector<bool> targets(standing.size());
  for (std::size_t e = 0; e < standing.size(); ++e) targets[e] = standing[e] == target;
  return targets;
}

}  // namespace lobatto::detail
