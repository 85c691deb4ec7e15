#include <lobatto/adapt/diagnosis.hpp>

#include <algorithm>
#include <numeric>

#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/mesh/geometry/vertex_map.hpp>
#include <lobatto/mesh/refinement/refine_marked.hpp>
#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/stop.hpp>
#include <lobatto/space/directions.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto::detail {
namespace {

/// A cell is marked if its entities remove this share of its error; or less, where only a cut can.
constexpr double marking_share = 0.5, capped_share = 0.1;

/// No smooth function has this share of its error beyond the richer space.
constexpr double long_tail = 0.4;

/// The energy of a cell's modes of each degree in one direction.
using Levels = std::array<double, highest_element_degree + 3>;

// Sums of two levels are compared, since a symmetric function has every other level empty. The linear part says
// nothing of smoothness and is left out.
double decay_of(const Levels& levels, int p) {
  const double upper = p == 1 ? levels[3] : levels[p + 1] + levels[p + 2];
  const double lower = p == 1 ? levels[2] : p == 2 ? levels[2] + levels[3] : levels[p - 1] + levels[p];
  return !(upper > 0) ? 0 : upper >= lower ? 1 : std::pow(upper / lower, p <= 2 ? 0.5 : 0.25);
}

/// The degree that a cell has in each direction: the mean over its edges and faces, weighted by their errors. One with
/// a higher degree than the others, for the sake of a neighbour, then does not count.
std::array<int, 3> degrees_of(const Space& space, const Selection& selection, std::span<const ModeSet> hulls,
                              Index cell) {
  const Element element = orientation_of(space.mesh(), cell);
  std::array<double, 3> sums{}, weights{};
  const auto entities = space.mesh().cell_entities(cell);
  for (int e = reference_cell(element.shape).first[1]; e < std::ssize(entities); ++e) {
    const Frame frame(element, e);
    const double weight = selection.gain(entities[e]) / joined_cell_count(space.mesh(), entities[e]);
    for (int d = 0; d < frame.size(); ++d) {
      sums[frame[d]] += weight * std::min(hulls[entities[e]].along[d], hulls[entities[e]].total);
      weights[frame[d]] += weight;
    }
  }
  std::array degrees{1, 1, 1};
  for (int d = 0; d < 3; ++d) degrees[d] = weights[d] > 0 ? static_cast<int>(sums[d] / weights[d] + 0.618) : 1;
  return degrees;
}

/// The degrees, shares and decays of a cell.
void read_directions(const Space& space, const Selection& selection, const Estimate& estimate,
                     std::span<const ModeSet> hulls, Index cell, CellDiagnosis& diagnosis) {
  const Mesh& mesh = space.mesh();
  const Element element = orientation_of(mesh, cell);
  const int count = direction_count(element.shape);
  const std::array<int, 3> degrees = degrees_of(space, selection, hulls, cell);
  std::array<Levels, 3> levels{};
  std::array<double, 3> errors{};
  const auto entities = mesh.cell_entities(cell);
  for (int e = reference_cell(element.shape).first[1]; e < std::ssize(entities); ++e) {
    const Frame frame(element, e);
    const double share = 1.0 / joined_cell_count(mesh, entities[e]);
    const auto energies = std::span(estimate.energies).subspan(estimate.correction.space().first_mode(entities[e]));
    for (std::size_t k = 0; const RicherMode& mode : selection.modes(entities[e])) {
      const ModeSet own = frame.to_cell(mode.degrees);
      // A new mode counts for the directions in which it is nearest to the cell's degree, or furthest beyond.
      std::array<double, 3> weights{};
      for (int d = 0; d < count; ++d) {
        levels[d][own.along[d]] += share * energies[k];
        weights[d] = own.along[d] > 1 ? std::ldexp(1, 2 * std::min(own.along[d] - degrees[d], 1)) : 0;
      }
      for (int d = 0; mode.is_new && d < count; ++d)
        errors[d] += share * selection.values(entities[e])[k] * weights[d] / (weights[0] + weights[1] + weights[2]);
      ++k;
    }
  }
  const double error = errors[0] + errors[1] + errors[2];
  for (int d = 0; d < count; ++d)
    diagnosis.directions[d] = {degrees[d], error > 0 ? errors[d] / error : 1.0 / count,
                               decay_of(levels[d], degrees[d])};
  // A long tail is a slow decay that a smooth part has hidden.
  if (cell < std::ssize(estimate.tails) && estimate.cells[cell] > 0)
    diagnosis.tail = std::min(estimate.tails[cell] / estimate.cells[cell], 1.0);
  for (CellDiagnosis::Direction& direction : diagnosis.directions)
    if (diagnosis.tail > long_tail && direction.share > 0.3)
      direction.decay = std::max(direction.decay, std::pow(diagnosis.tail, 0.25));
}

/// Finds the centroids of fields in the richer space. They may hold several solutions side by side.
class Locator {
 public:
  Locator(const Problem& problem, const Field& solution, const Field& correction)
      : problem_(problem),
        state_(interpolate(correction.space(), solution)),
        correction_(correction),
        values_(correction.space()),
        terms_(problem, solution.mesh()) {}

  std::array<Centroid, 2> operator()(Index cell) {
    values_.enter(cell);
    const ReferenceCell& reference = values_.reference();
    values_.place(reference.interior(), values_.functions().basis->product_degree(false));
    if (!terms_.choose(values_, reference.interior())) return {};
    terms_.read_for_tangent(values_.sites());
    values_.gather(state_, solution_);
    if (problem_.is_linear())
      jets_.assign(4 * problem_.components(), values_.point_count());
    else
      values_.sample(solution_, jets_);
    const Dense& tangent = terms_.norm_tangent(jets_, state_.layout());

    values_.gather(correction_, coefficients_);
    const Centroid of_error = locate(tangent);
    if (solution_.size() == coefficients_.size())
      std::ranges::transform(coefficients_, solution_, coefficients_.begin(), std::plus());
    std::fill_n(coefficients_.begin(), reference.vertex_count() * correction_.components(), 0);
    return {of_error, locate(tangent)};
  }

 private:
  Centroid locate(const Dense& tangent) {
    values_.sample(coefficients_, jets_);
    const int size = 4 * problem_.components(), points = values_.point_count(),
              vertices = values_.reference().vertex_count();
    densities_.assign(points, 0);
    for (int first = 0; first + size <= jets_.rows(); first += size) {
      for (int i = 0; i < size; ++i) {
        for (int j = 0; j < size; ++j) {
          if (i != j && (i % 4 == 0 || j % 4 == 0)) continue;
          for (int q = 0; q < points && (tangent.columns() > 1 || tangent(i * size + j, 0) != 0); ++q) {
            const double entry = tangent(i * size + j, tangent.columns() > 1 ? q : 0);
            densities_[q] += (i == j ? std::abs(entry) : entry) * jets_(first + i, q) * jets_(first + j, q);
          }
        }
      }
    }
    Centroid centroid;
    double total = 0;
    for (int q = 0; q < points; ++q) {
      const double energy = values_.weights()[q] * std::abs(densities_[q]);
      const auto functions = vertex_functions(values_.reference().shape, values_.rule().points[q]);
      for (int v = 0; v < vertices; ++v) centroid.weights[v] += energy * functions[v].value;
      total += energy;
    }
    for (int v = 0; v < vertices; ++v) centroid.weights[v] = total > 0 ? centroid.weights[v] / total : 1.0 / vertices;
    return centroid;
  }

  const Problem& problem_;
  Field state_;
  const Field& correction_;
  CellValues values_;
  CellTerms terms_;
  std::vector<double> solution_, coefficients_, densities_;
  Dense jets_;
};

}  // namespace

double Centroid::closeness(const ReferenceCell& cell, int entity) const {
  double weight = 0;
  for (const int v : cell.entities[entity].vertices) weight += weights[v];
  const double even = static_cast<double>(cell.entities[entity].vertices.size()) / cell.vertex_count();
  return (weight - even) / (1 - even);
}

std::vector<CellDiagnosis> diagnose(const Problem& problem, const Field& solution, const Estimate& estimate,
                                    const Selection& selection, double price, const std::vector<bool>& divisible) {
  const Space& space = solution.space();
  const Mesh& mesh = space.mesh();
  const std::vector<double> taken = selection.taken(price), raised = selection.taken(price, true);
  const std::vector<ModeSet> held = hulls(mesh, space.mode_sets());
  std::vector<CellDiagnosis> cells(mesh.owned_cell_count());
  Locator locate(problem, solution, estimate.correction);
  collectively(mesh.comm(), [&] {
    for (const Index cell : cells_by_degree(estimate.correction.space())) {
      heed_stop();
      CellDiagnosis& diagnosis = cells[cell];
      double offered = 0, removed = 0, by_degrees = 0;
      for (const Index e : mesh.cell_entities(cell)) {
        const double share = 1.0 / joined_cell_count(mesh, e);
        diagnosis.unknowns += share * (space.first_mode(e + 1) - space.first_mode(e));
        offered += share * selection.gain(e);
        removed += share * taken[e];
        by_degrees += share * raised[e];
      }
      diagnosis.error = estimate.cells[cell];
      diagnosis.capped = by_degrees < 0.2 * removed;
      diagnosis.marked =
          removed > (diagnosis.capped ? capped_share : marking_share) * offered && diagnosis.error > 0.1 * price;
      diagnosis.divisible = divisible[cell];
      diagnosis.unresolved = !estimate.unresolved.empty() && estimate.unresolved[cell];
      read_directions(space, selection, estimate, held, cell, diagnosis);
      const Point depths = depths_of(mesh, cell);
      for (int axis = 0; axis < mesh.dimension(); ++axis)
        diagnosis.directions[direction_of_axis(mesh.cell_shape(cell), axis)].depth = depths[axis];
      if (!diagnosis.marked) continue;
      diagnosis.centroids = locate(cell);
    }
  });
  return cells;
}

}  // namespace lobatto::detail
