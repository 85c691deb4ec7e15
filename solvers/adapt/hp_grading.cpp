#include <lobatto/adapt/hp_grading.hpp>

#include <algorithm>

#include <lobatto/mesh/refinement/directions.hpp>
#include <lobatto/mesh/refinement/leaf.hpp>
#include <lobatto/mesh/refinement/subdivision.hpp>
#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/parallel/stop.hpp>

namespace lobatto::detail {
namespace {

/// Grading gains more than splitting and costs less, so it is chosen at a faster decay; and at a faster one still where
/// it has been chosen before.
constexpr double singular_decay = 0.55;
constexpr double known_decay = 0.45;
/// The decay at which an edge or face is graded toward along with one that it touches.
constexpr double following_decay = 0.45;
/// The lowest degree whose decay can show a singularity that is not known.
constexpr int grading_degree = 3;
/// The least share of a cell's error that must lie in the directions across an edge or face.
constexpr double across_share = 0.3;
/// The closeness of the error to a singular vertex, edge or face; and the same for a cell that would else be split.
constexpr double singular_closeness = 0.25;
constexpr double rough_closeness = 0.2;
/// The error of a smooth function comes about this close to some vertex.
constexpr double smooth_closeness = 0.15;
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

/// The means of a quantity over the marked cells round each vertex, edge and face, weighted by their errors.
std::vector<double> patch_means(const Mesh& mesh, std::span<const CellDiagnosis> cells,
                                const std::function<double(Index cell, int entity)>& quantity) {
  std::vector<double> sums(mesh.entity_count()), weights(mesh.entity_count());
  for (Index cell = 0; cell < std::ssize(cells); ++cell) {
    for (int e = 0; cells[cell].marked && e < reference_cell(mesh.cell_shape(cell)).interior(); ++e) {
      sums[mesh.cell_entities(cell)[e]] += cells[cell].error * quantity(cell, e);
      weights[mesh.cell_entities(cell)[e]] += cells[cell].error;
    }
  }
  joined_halo(mesh).combine(std::span(sums), MPI_SUM);
  joined_halo(mesh).combine(std::span(weights), MPI_SUM);
  for (Index e = 0; e < mesh.entity_count(); ++e) sums[e] = weights[e] > 0 ? sums[e] / weights[e] : 0;
  return sums;
}

/// For each vertex, whether all cells round it can be cut.
std::vector<std::int32_t> divisible_patches(const Mesh& mesh, std::span<const CellDiagnosis> cells) {
  std::vector<std::int32_t> divisible(mesh.entity_count(), 1);
  for (Index cell = 0; cell < std::ssize(cells); ++cell)
    if (!cells[cell].divisible)
      for (const Index v : mesh.entity_vertices(mesh.entity_of(cell))) divisible[v] = 0;
  joined_halo(mesh).combine(std::span(divisible), MPI_MIN);
  return divisible;
}

/// The directions of a cell across one of its entities, taken as one.
CellDiagnosis::Direction across(const CellDiagnosis& cell, Shape shape, int entity) {
  double share = 0, degree = 0, decay = 0, depth = 0;
  for (int d = 0; d < direction_count(shape); ++d) {
    if ((directions_across(shape, entity) >> d & 1) == 0) continue;
    const CellDiagnosis::Direction& own = cell.directions[d];
    share += own.share;
    degree += own.share * own.degree;
    decay += own.share * own.decay;
    depth += own.share * own.depth;
  }
  if (!(share > 0)) return {};
  return {static_cast<int>(degree / share + 0.618), share, decay / share, depth / share};
}

bool was_graded(const CellDiagnosis::Direction& direction) { return direction.depth > 0.8; }

/// The layers after which the error at a singular entity is worth no more than its unknowns. At r^a, the squared error
/// of the degree p falls as p^(-4 a), which its tail shows, and each layer divides it by grading_parts^(2 a). A smooth
/// peak can look the same from afar, so the number of layers is at most about doubled.
int layers_for(const CellDiagnosis& cell, const CellDiagnosis::Direction& direction, const CutRules& rules) {
  constexpr double usual_exponent = 0.6;
  const double shown = cell.tail > 0 ? -std::log(cell.tail) / (4 * std::log(1 + 2.0 / direction.degree)) : 1;
  const double exponent = std::clamp(shown, 0.1, usual_exponent);
  const double surplus = direction.share * cell.error / (rules.price * cell.unknowns);
  const double layers = std::log(std::max(surplus, 1.0)) / (2 * exponent * std::log(grading_parts)) + 0.7;
  return static_cast<int>(std::max(
      std::min({layers, direction.depth + 0.05 + rules.stride.first_layers, 1.0 * rules.stride.most_layers}), 1.0));
}

/// What the cells round each vertex, edge and face say of it together.
class Survey {
 public:
  Survey(const Mesh& mesh, std::span<const CellDiagnosis> cells)
      : mesh_(mesh), cells_(cells), divisible_(divisible_patches(mesh, cells)) {
    for (const int k : {0, 1})
      closeness_[k] = patch_means(mesh, cells, [&](Index cell, int entity) {
        return cells[cell].centroids[k].closeness(reference_cell(mesh.cell_shape(cell)), entity) - k * coarse_handicap;
      });
    decay_ = patch_means(mesh, cells, [&](Index cell, int entity) {
      const CellDiagnosis::Direction direction = across(cells[cell], mesh.cell_shape(cell), entity);
      const bool is_telling = direction.degree >= grading_degree || was_graded(direction);
      return is_telling && direction.share >= across_share ? direction.decay : 0;
    });
  }

  /// The highest modes of a solution understate a slow decay, and an error that gathers closely is itself a sign of
  /// one.
  double decay(Index entity, double gathering) const {
    const double bonus = gathering * (closeness_[0][entity] - smooth_closeness);
    return decay_[entity] > 0 ? decay_[entity] + std::max(bonus, 0.0) : 0;
  }

  /// The entity of the mesh as given at which the error of a cell gathers, if there is one that can be graded toward.
  std::optional<int> gathering(Index cell, int dimension, bool is_rough) const {
    const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
    const auto entities = mesh_.cell_entities(cell);
    std::optional<int> best;
    double closest = is_rough ? rough_closeness : singular_closeness;
    const auto consider = [&](int k, int e) {
      const auto is_divisible = [&](Index v) { return divisible_[v] != 0; };
      if (!(closeness_[k][entities[e]] > closest) || !lies_on_given_entity(mesh_, cell, e) ||
          !std::ranges::all_of(mesh_.entity_vertices(entities[e]), is_divisible))
        return;
      closest = closeness_[k][entities[e]];
      best = e;
    };
    for (int k = 0; k < 2 && !best; ++k) {
      const int entity = focus(reference, cells_[cell].centroids[k], dimension);
      consider(k, entity);
      // A tapering cell on a singular edge of a solid has its error at the wide end, which may be any new vertex.
      if (dimension < 2 || entity >= reference.vertex_count() || lies_on_given_entity(mesh_, cell, entity)) continue;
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

/// The vertex of the mesh as given at which an edge or face starts, if grading toward that vertex has made it short.
/// The error of a singular vertex often lies along one of its edges, by the chance of the degrees.
std::optional<int> graded_corner(const Mesh& mesh, Index cell, int entity) {
  const Polytope polytope = leaf_of(mesh, cell).polytope.entity(entity);
  if (polytope.shape == Shape::point || norm(polytope[1].corner - polytope[0].corner) > 0.3 ||
      norm(polytope.vertices().back().corner - polytope[0].corner) > 0.3)
    return std::nullopt;
  for (const int vertex : reference_cell(mesh.cell_shape(cell)).entities[entity].vertices)
    if (lies_on_given_entity(mesh, cell, vertex)) return vertex;
  return std::nullopt;
}

enum Standing : std::int32_t { plain, candidate, target };

/// Makes a target of each candidate that touches a graded edge or face. Where a graded line or wall ended inside a
/// layer, the cells beyond would be graded toward its last vertex, which cuts the layer across and skews its thin
/// cells.
void follow_layers(const Mesh& mesh, std::vector<std::int32_t>& standing) {
  const Index facets_end = mesh.first_entity(mesh.dimension());
  std::vector<std::int32_t> reached(mesh.entity_count());
  for (bool grown = true; any(mesh.comm(), grown);) {
    heed_stop(mesh.comm());
    joined_halo(mesh).combine(std::span(standing), MPI_MAX);
    for (Index e = mesh.first_entity(1); e < facets_end; ++e)
      if (standing[e] == target)
        for (const Index v : mesh.entity_vertices(e)) reached[v] = 1;
    joined_halo(mesh).combine(std::span(reached), MPI_MAX);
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

unsigned directions_across(Shape shape, int entity) {
  const ReferenceCell& cell = reference_cell(shape);
  unsigned directions = (1U << direction_count(shape)) - 1;
  for (int axis = 0; cell.dimension > 1 && axis < cell.dimension; ++axis)
    for (const int edge : edges_along(shape, axis))
      if (std::ranges::count(cell.entities[entity].closure, edge) > 0)
        directions &= ~(1U << direction_of_axis(shape, axis));
  return shape == Shape::prism && cell.entities[entity].shape == Shape::triangle ? 2 : directions;
}

std::vector<int> grading_layers(const Mesh& mesh, std::span<const CellDiagnosis> cells, std::span<const unsigned> rough,
                                const CutRules& rules) {
  const Survey survey(mesh, cells);
  std::vector<std::int32_t> standing(mesh.entity_count(), plain);
  std::vector<int> layers(mesh.entity_count());
  for (Index cell = 0; cell < std::ssize(cells); ++cell) {
    if (!cells[cell].marked) continue;
    const auto propose = [&](int e, Standing highest) {
      const Index entity = mesh.cell_entities(cell)[e];
      const auto direction = across(cells[cell], mesh.cell_shape(cell), e);
      const double decay = survey.decay(entity, rules.stride.gathering);
      const bool is_slow = decay > (was_graded(direction) ? known_decay : singular_decay);
      const bool is_capped = rough[cell] != 0 && direction.degree >= rules.max_degree;
      const bool may_follow = entity >= mesh.first_entity(1) && decay > following_decay;
      const Standing own = is_slow || is_capped ? target : may_follow ? candidate : plain;
      standing[entity] = std::max<std::int32_t>(standing[entity], std::min(own, highest));
      layers[entity] = std::max(layers[entity], layers_for(cells[cell], direction, rules));
    };
    const auto entity = survey.gathering(cell, rules.simplicial ? 0 : mesh.dimension() - 1, rough[cell] != 0);
    if (!entity) continue;
    const std::optional<int> corner = graded_corner(mesh, cell, *entity);
    propose(*entity, corner ? candidate : target);
    if (corner) propose(*corner, target);
  }
  follow_layers(mesh, standing);
  joined_halo(mesh).combine(std::span(layers), MPI_MAX);
  for (Index e = 0; e < mesh.entity_count(); ++e) layers[e] = standing[e] == target ? layers[e] : 0;
  return layers;
}

}  // namespace lobatto::detail
