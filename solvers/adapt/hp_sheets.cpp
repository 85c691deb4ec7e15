#include <lobatto/adapt/hp_sheets.hpp>

#include <algorithm>
#include <limits>

#include <lobatto/mesh/refinement/directions.hpp>
#include <lobatto/mesh/refinement/refine_marked.hpp>
#include <lobatto/mesh/topology/frame.hpp>
#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/space/directions.hpp>

namespace lobatto::detail {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// The share of the price that a sheet must earn. The cut also lets degrees fall, and the error there has a tail.
constexpr double paying_share = 0.2;
/// A direction is graded for its own sake from this degree and decay, if its error lies so far off centre.
constexpr int slow_degree = 5;
constexpr double slow_decay = 0.52, slow_skew = 0.4, least_share = 0.04;

/// A sheet may add so many unknowns for each one of the cells that need it. In a plane, grading round the entity alone
/// would cost about as much, and it always serves a vertex better. In a solid it would spoil the sheets for later.
double affordable_share(int mesh_dimension, int entity_dimension) {
  constexpr std::array in_plane{0.0, 2.5};
  constexpr std::array in_solid{1.0, 100.0, 30.0};
  return mesh_dimension == 3 ? in_solid[entity_dimension] : in_plane[entity_dimension];
}

/// One side of the sheet through a cell, named by the end of one of its edges.
struct Side {
  Index edge;
  int end;
  int direction;  ///< Of the cell, across the sheet.
};

/// The sides of a cell on which an entity lies, for the axes across it. Nothing if one of those has no sheet.
std::vector<Side> sides_at(const Mesh& mesh, Index cell, int entity) {
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  const std::vector<int>& vertices = reference.entities[entity].vertices;
  std::vector<Side> sides;
  for (int axis = 0; axis < mesh.dimension(); ++axis) {
    const double at = reference.vertices[vertices[0]][axis];
    const std::vector<int>& edges = edges_along(reference.shape, axis);
    if (edges.empty() || std::ranges::any_of(vertices, [&](int v) { return reference.vertices[v][axis] != at; }))
      continue;
    sides.push_back({mesh.cell_entities(cell)[edges[0]], lower_end(mesh, cell, edges[0]) ^ (at > 0 ? 1 : 0),
                     direction_of_axis(reference.shape, axis)});
  }
  if (std::ssize(sides) < mesh.dimension() - reference.entities[entity].dimension) sides.clear();
  return sides;
}

/// Visits each owned cell with each of its entities that has layers.
template <class Visit>
void for_each_target(const Mesh& mesh, const std::vector<int>& layers, Visit visit) {
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    for (int e = 0; e < reference_cell(mesh.cell_shape(cell)).interior(); ++e)
      if (const Index entity = mesh.cell_entities(cell)[e]; layers[entity] > 0) visit(cell, e, entity);
}

/// Gives a layer to each facet on the mesh as given toward which the modes of a marked cell decay slowly. So an edge is
/// graded along its length toward a singular end, though most of the error lies across it.
std::vector<int> with_slow_facets(const Mesh& mesh, std::span<const CellDiagnosis> cells, std::vector<int> layers) {
  for (Index cell = 0; mesh.dimension() == 3 && cell < mesh.owned_cell_count(); ++cell) {
    const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
    for (int facet = reference.first_facet(); cells[cell].marked && facet < reference.interior(); ++facet) {
      const std::vector<Side> sides = sides_at(mesh, cell, facet);
      if (sides.empty()) continue;
      const auto [degree, share, decay, depth] = cells[cell].directions[sides[0].direction];
      if (degree >= slow_degree && decay > slow_decay && share > least_share &&
          cells[cell].centroids[0].closeness(reference, facet) > slow_skew * share &&
          lies_on_given_entity(mesh, cell, facet))
        layers[mesh.cell_entities(cell)[facet]] = std::max(layers[mesh.cell_entities(cell)[facet]], 1);
    }
  }
  joined_halo(mesh).combine(std::span(layers), MPI_MAX);
  return layers;
}

/// For each side, sums over its sheet.
struct Accounts {
  ByEnd<double>
      cost;  ///< The unknowns that a cut adds: those of one more degree across. Infinite if it cannot be made.
  ByEnd<double> allowance;  ///< What the cells that need it allow for that.
  ByEnd<double> error;      ///< Of those cells, across the sheet.

  Accounts(const Mesh& mesh, const Sheets& sheets, std::span<const CellDiagnosis> cells, const std::vector<int>& layers)
      : cost(mesh.entity_count()), allowance(cost), error(cost) {
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
      const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
      std::array<double, max_cell_entities> costs{};
      costs.fill(infinity);
      for (int axis = 0; cells[cell].divisible && family_of(mesh, cell) == 0 && axis < mesh.dimension(); ++axis) {
        const int degree = cells[cell].directions[direction_of_axis(reference.shape, axis)].degree;
        for (const auto& edges = edges_along(reference.shape, axis); const int e : edges)
          costs[e] = e == edges[0] ? cells[cell].unknowns / degree : 0;
      }
      for (int e = reference.first[1]; e < reference.first[2]; ++e)
        for (double& end : cost[mesh.cell_entities(cell)[e]]) end += costs[e];
    }
    for_each_target(mesh, layers, [&](Index cell, int e, Index) {
      const int dimension = reference_cell(mesh.cell_shape(cell)).entities[e].dimension;
      for (const auto [edge, end, direction] : sides_at(mesh, cell, e)) {
        allowance[edge][end] += affordable_share(mesh.dimension(), dimension) * cells[cell].unknowns;
        error[edge][end] += cells[cell].directions[direction].share * cells[cell].error;
      }
    });
    for (ByEnd<double>* sums : {&cost, &allowance, &error}) sheets.combine(*sums, std::plus());
  }

  // The factors keep ties from round-off.
  bool is_affordable(const Side& side) const {
    return cost[side.edge][side.end] < 1.0037 * allowance[side.edge][side.end];
  }
  bool pays(const Side& side, double price) const {
    return error[side.edge][side.end] > paying_share * price * cost[side.edge][side.end];
  }
};

}  // namespace

ByEnd<int> grade_by_sheets(const Mesh& mesh, const Sheets& sheets, std::span<const CellDiagnosis> cells, double price,
                           std::vector<int>& layers) {
  const std::vector<int> asked = with_slow_facets(mesh, cells, layers);
  const Accounts accounts(mesh, sheets, cells, asked);
  std::vector<int> served = asked;
  for_each_target(mesh, asked, [&](Index cell, int e, Index entity) {
    const std::vector<Side> sides = sides_at(mesh, cell, e);
    if (sides.empty() || std::ranges::any_of(sides, [&](Side side) { return !accounts.is_affordable(side); }))
      served[entity] = 0;
  });
  joined_halo(mesh).combine(std::span(served), MPI_MIN);

  ByEnd<double> wanted(mesh.entity_count());
  for_each_target(mesh, served, [&](Index cell, int e, Index entity) {
    for (const Side& side : sides_at(mesh, cell, e))
      if (double& most = wanted[side.edge][side.end]; mesh.dimension() < 3 || accounts.pays(side, price))
        most = std::max<double>(most, served[entity]);
  });
  sheets.combine(wanted, [](double a, double b) { return std::max(a, b); });

  // What lies on a graded side of a sheet waits for the next step, which will see whether it needs more.
  std::vector<int> waits = served;
  ByEnd<int> result(mesh.entity_count());
  for (Index edge = mesh.first_entity(1); edge < mesh.first_entity(2); ++edge)
    for (const int end : {0, 1}) result[edge][end] = static_cast<int>(wanted[edge][end]);
  for_each_target(mesh, layers, [&](Index cell, int e, Index entity) {
    for (const Side& side : sides_at(mesh, cell, e))
      waits[entity] = std::max(waits[entity], result[side.edge][side.end]);
  });
  joined_halo(mesh).combine(std::span(waits), MPI_MAX);
  for (Index entity = 0; entity < mesh.entity_count(); ++entity)
    if (waits[entity] > 0) layers[entity] = 0;
  return result;
}

}  // namespace lobatto::detail
