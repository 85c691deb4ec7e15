#include <lobatto/estimate/bound.hpp>

#include <algorithm>
#include <limits>
#include <numeric>
#include <unordered_map>

#include <lobatto/core/blas.hpp>
#include <lobatto/estimate/bound/patch.hpp>
#include <lobatto/estimate/bound/values.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto {

using namespace detail;

namespace {

/// By entity: on a facet the highest degree of its cells, and elsewhere zero.
std::vector<int> facet_degrees(const Space& space) {
  const Mesh& mesh = space.mesh();
  std::vector<int> degrees(mesh.entity_count(), 0);
  for (Index facet = mesh.first_entity(mesh.dimension() - 1); facet < mesh.first_entity(mesh.dimension()); ++facet)
    for (const Index cell : mesh.entity_cells(facet))
      degrees[facet] = std::max(degrees[facet], space.cell_degree(cell));
  mesh.halo().update(std::span(degrees));
  return degrees;
}

/// The owned vertices along the longest axis of their box, so that few cells are in use at any one time.
std::vector<Index> sweep_order(const Mesh& mesh) {
  std::vector<Index> vertices;
  for (Index vertex = 0; vertex < mesh.first_entity(1); ++vertex)
    if (mesh.owns(vertex)) vertices.push_back(vertex);
  if (vertices.empty()) return vertices;
  const auto along = [&](int axis) { return [&mesh, axis](Index vertex) { return mesh.position(vertex)[axis]; }; };
  const int axis = std::ranges::max({0, 1, 2}, {}, [&](int k) {
    const auto ends = std::ranges::minmax(vertices, {}, along(k));
    return along(k)(ends.max) - along(k)(ends.min);
  });
  std::ranges::stable_sort(vertices, {}, along(axis));
  return vertices;
}

/// Sums the fluxes of all vertex patches. The owner of a vertex solves its patch.
class Equilibration {
 public:
  Equilibration(const Mesh& mesh, const Certifiable& data, std::span<const int> degrees,
                std::span<const CellResidual> residuals)
      : mesh_(mesh), data_(data), degrees_(degrees), residuals_(residuals), solved_(mesh.cell_count(), 0) {
    first_.assign(mesh.entity_of(0) + 1, 0);
    for (const CellResidual& residual : residuals)
      first_.push_back(first_.back() + corners() * polynomial_count(mesh.dimension() - 1, residual.flux_degree));
    moments_.assign(first_.back(), 0.0);
  }

  /// For each owned cell, the norm of the equilibrated flux plus K grad u. Collective.
  std::vector<double> norms() {
    std::vector<double> result(mesh_.owned_cell_count());
    collectively(mesh_.comm(), [&] {
      for (const Index vertex : sweep_order(mesh_)) {
        solve_patch(vertex);
        for (const Index cell : mesh_.entity_cells(vertex)) {
          if (++solved_[cell] < owned_corners(cell)) continue;
          if (is_complete(cell)) result[cell] = flux_norm(cell);
          in_use_.erase(cell);
        }
      }
    });
    mesh_.halo().expanded(first_).collect(std::span(moments_), MPI_SUM);
    collectively(mesh_.comm(), [&] {
      for (Index cell = 0; cell < mesh_.owned_cell_count(); ++cell) {
        if (!is_complete(cell)) result[cell] = flux_norm(cell);
        in_use_.erase(cell);
      }
    });
    return result;
  }

 private:
  int corners() const { return mesh_.dimension() + 1; }
  int owned_corners(Index cell) const {
    const auto vertices = mesh_.cell_entities(cell).first(corners());
    return static_cast<int>(std::ranges::count_if(vertices, [&](Index vertex) { return mesh_.owns(vertex); }));
  }
  /// Whether it is an owned cell all of whose patches are solved on this rank.
  bool is_complete(Index cell) const { return cell < mesh_.owned_cell_count() && solved_[cell] == corners(); }

  std::span<double> moments(Index cell) {
    const Index entity = mesh_.entity_of(cell);
    return std::span(moments_).subspan(first_[entity], first_[entity + 1] - first_[entity]);
  }

  const CondensedCell& condensed(Index cell) {
    const auto [place, is_new] = in_use_.try_emplace(cell);
    if (is_new) place->second = condenser_.condense(mesh_.cell_shape(cell), residuals_[cell]);
    return place->second;
  }

  void solve_patch(Index vertex) {
    const auto cells = mesh_.entity_cells(vertex);
    patch_.clear();
    for (const Index cell : cells) {
      const int own = local_entity(mesh_, cell, vertex);
      patch_.add_cell(condensed(cell), own, residuals_[cell].source(0, own));
    }
    for (int i = 0; i < std::ssize(cells); ++i) add_crossings(vertex, i);
    if (!patch_.solve())
      refuse_bound("cells that are joined through facets",
                   "some touch only at " + to_string(mesh_.position(vertex), mesh_.dimension()));
    for (int i = 0; i < std::ssize(cells); ++i)
      std::ranges::transform(moments(cells[i]), patch_.moments(i), moments(cells[i]).begin(), std::plus());
  }

  /// Those from cell i of a patch to a prescribed value or to an earlier cell.
  void add_crossings(Index vertex, int i) {
    const auto cells = mesh_.entity_cells(vertex);
    const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cells[i]));
    const auto entities = mesh_.cell_entities(cells[i]);
    const int first = reference.first_facet();
    for (int f = 0; f < corners(); ++f) {
      if (entities[opposite_vertex(reference, first + f)] == vertex) continue;
      const Index facet = entities[first + f];
      const int modes = polynomial_count(reference.dimension - 1, degrees_[facet]);
      if (data_.prescription[facet] >= 0) {
        patch_.add_crossing({i, f}, {}, modes);
        continue;
      }
      for (const Index other : mesh_.entity_cells(facet))
        if (const int j = static_cast<int>(std::ranges::find(cells, other) - cells.begin()); j < i)
          patch_.add_crossing({i, f}, {j, local_entity(mesh_, other, facet) - first}, modes);
    }
  }

  double flux_norm(Index cell) {
    const Dense& energy = condensed(cell).energy;
    std::vector<double> state(energy.rows(), 1.0), image(energy.rows());
    std::ranges::copy(moments(cell), state.begin());
    multiply(1, energy, Op::plain, state, 0, image);
    return std::sqrt(std::max(dot_product(state, image), 0.0));
  }

  const Mesh& mesh_;
  const Certifiable& data_;
  std::span<const int> degrees_;
  std::span<const CellResidual> residuals_;
  std::vector<int> solved_;      ///< For each cell, the number of its patches.
  std::vector<Index> first_;     ///< By entity, in moments_.
  std::vector<double> moments_;  ///< On the facets of each cell.
  std::unordered_map<Index, CondensedCell> in_use_;
  Condenser condenser_;
  Patch patch_;
};

}  // namespace

void check_certifiable(const Problem& problem, const Space& space) { certifiable(problem, space); }

// The error is the sum of three parts that are orthogonal in energy: the harmonic extension of the misfit of the
// prescribed values, a function of degree 1 that an inexact solve leaves, and a rest whose residual can be
// equilibrated.
Bound bound(const Problem& problem, const Field& field) {
  const Mesh& mesh = field.mesh();
  const Certifiable data = certifiable(problem, field.space());
  if (field.components() != 1)
    refuse_bound("the scalar equation", "the field has " + std::to_string(field.components()) + " components");
  const std::vector<int> degrees = facet_degrees(field.space());
  std::vector<CellResidual> residuals = cell_residuals(problem, field, data, degrees);
  const std::vector<double> algebraic = balance(problem, mesh, data, residuals);
  const std::vector<double> fluxes = Equilibration(mesh, data, degrees, residuals).norms();

  Bound result{{}, prescribed_value_energies(problem, field, data)};
  double energy = 0;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    result.cells[cell] += algebraic[cell] + std::pow(fluxes[cell] + residuals[cell].oscillation, 2);
    energy += residuals[cell].energy;
  }
  const double absolute = std::sqrt(sum(mesh.comm(), std::accumulate(result.cells.begin(), result.cells.end(), 0.0)));
  energy = sum(mesh.comm(), energy);
  result.error = {absolute, energy > 0 ? absolute / std::sqrt(energy) : std::numeric_limits<double>::quiet_NaN()};
  return result;
}

}  // namespace lobatto
