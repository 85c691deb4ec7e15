#include <lobatto/physics/corner.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <numbers>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

using std::numbers::pi;
using Stiffness = std::array<double, 16>;

/// Points this near a side, relative to the mesh, lie on it.
constexpr double on_side_within = 1e-8;

double turn(const Point& a, const Point& b) { return cross(a, b)[2]; }

/// For each entity, the bits of what is prescribed on it.
std::vector<int> held_components(const Problem& problem, const Mesh& mesh) {
  std::vector<int> held(mesh.entity_count());
  const auto mark = [&](const Selection& facets, int bit) {
    const std::vector<bool> selected = mesh.select(facets, 1);
    for (std::size_t entity = 0; entity < held.size(); ++entity) held[entity] |= selected[entity] ? bit : 0;
  };
  for (const Problem::Prescription& prescription : problem.prescriptions())
    mark(prescription.on, 1 << prescription.component);
  for (const Selection& plane : problem.symmetries()) mark(plane, Corner::symmetry_bit);
  return held;
}

/// The part of the tangent that couples gradients, at a few points of the cell.
std::vector<Stiffness> stiffnesses(CellTerms& terms, CellValues& values, const Field& u) {
  if (!terms.choose(values, values.reference().interior())) return {Stiffness{}};
  values.place(values.reference().interior(), 3);
  terms.read(values.sites());
  std::vector<double> coefficients;
  Dense state;
  values.gather(u, coefficients);
  values.sample(coefficients, state);
  const Dense& tangent = terms.tangent(state);
  std::vector<Stiffness> result(tangent.columns());
  const auto row = [](int ij) { return jet * (ij / 2) + 1 + ij % 2; };
  for (int q = 0; q < tangent.columns(); ++q)
    for (int a = 0; a < 2 * u.components(); ++a)
      for (int b = 0; b < 2 * u.components(); ++b) result[q][4 * a + b] = tangent(row(a) * state.rows() + row(b), q);
  return result;
}

/// A rule on a cell, or on one of its facets at the vertex `apex`, whose distance from the apex is s^stretch.
Quadrature stretched_rule(const ReferenceCell& cell, int entity, int apex, double stretch, int degree) {
  const Quadrature& radial = quadrature(Shape::line, 2 * degree);
  const Point& origin = cell.vertices[apex];
  Quadrature rule;
  const auto add_ray = [&](const Point& end, double weight, int power) {
    for (int i = 0; i < radial.size(); ++i) {
      const double s = radial.points[i][0], r = std::pow(s, stretch);
      rule.points.push_back(origin + r * (end - origin));
      rule.weights.push_back(weight * radial.weights[i] * stretch * std::pow(r, power) / s);
    }
  };
  if (entity != cell.interior()) {
    const auto& ends = cell.entities[entity].vertices;
    add_ray(cell.vertices[ends[0] + ends[1] - apex], 1, 1);
    return rule;
  }
  const Quadrature& across = quadrature(Shape::line, degree + 8);
  for (int facet = cell.first_facet(); facet < cell.interior(); ++facet) {
    const double area = std::abs(turn(cell.embed(facet, {}) - origin, cell.tangent(facet, 0)));
    for (int j = 0; area > 0 && j < across.size(); ++j)
      add_ray(cell.embed(facet, across.points[j]), area * across.weights[j], 2);
  }
  return rule;
}

}  // namespace

Corner::Corner(const Problem& problem, const Field& u, const TipDomain& domain, std::string name,
               const std::vector<int>& kinds)
    : problem_(problem),
      u_(u),
      mesh_(u.mesh()),
      name_(std::move(name)),
      position_(domain.tip),
      weight_(Space(mesh_, 1)) {
  if (mesh_.dimension() != 2)
    throw InputError(fmt::format("{} is not supported in {}D, only in 2D", name_, mesh_.dimension()));
  const std::vector<int> held = held_components(problem, mesh_);
  find_vertex(domain.tip);
  find_sides(held, kinds);

  const double limit = reach(held, kinds), radius = domain.radius.value_or(limit / 2);
  if (limit == 0) refuse("in the cells there the sides are not straight, or the material is not uniform");
  if (!(radius >= 0 && radius * (1 + 1e-6) < limit))
    refuse(fmt::format(
        "the radius is {:g}, but it must lie between 0 and {:g}, where a side, its condition or the material changes",
        radius, limit));
  for (Index vertex = 0; vertex < mesh_.first_entity(1); ++vertex)
    if (norm(mesh_.position(vertex) - position_) <= radius * (1 + 1e-6) || mesh_.vertex_id(vertex) == vertex_id_)
      weight_.coefficients()[weight_.layout().unknown(vertex, 0)] = 1;
}

void Corner::refuse(std::string_view why) const {
  throw InputError(fmt::format("{} is asked for at {}, but {}", name_, to_string(position_, 2), why));
}

void Corner::find_vertex(const Point& near) {
  double distance = std::numeric_limits<double>::max();
  for (Index vertex = 0; vertex < mesh_.first_entity(1); ++vertex) {
    if (!mesh_.owns(vertex) || norm(mesh_.position(vertex) - near) >= distance) continue;
    distance = norm(mesh_.position(vertex) - near);
    owned_vertex_ = vertex;
  }
  if (rank_of_max(mesh_.comm(), -distance) != rank(mesh_.comm())) owned_vertex_ = -1;
  Point found = owned_vertex_ < 0 ? Point{} : mesh_.position(owned_vertex_);
  all_reduce(mesh_.comm(), std::span<double>(found.entries), MPI_SUM);
  if (norm(found - near) > 1e-6 * mesh_.diameter()) refuse("no vertex is there; the nearest is " + to_string(found, 2));
  position_ = found;
  vertex_id_ = sum(mesh_.comm(), owned_vertex_ < 0 ? 0 : mesh_.vertex_id(owned_vertex_));
}

void Corner::find_sides(const std::vector<int>& held, const std::vector<int>& kinds) {
  Dense found(4, 2);  // For each side: how many there are, its direction, and what is held.
  CellTerms terms(problem_, mesh_);
  collectively(mesh_.comm(), [&] {
    if (owned_vertex_ < 0) return;
    for (const Index cell : mesh_.entity_cells(owned_vertex_)) {
      for (const Index facet : mesh_.cell_entities(cell)) {
        if (!mesh_.is_boundary_facet(facet) || std::ranges::count(mesh_.entity_vertices(facet), owned_vertex_) == 0)
          continue;
        const Point along = vertex_mean(mesh_, facet) - position_;
        const int side = turn(along, vertex_mean(mesh_, mesh_.entity_of(cell)) - position_) > 0 ? 0 : 1;
        std::ranges::copy(
            std::array{found(0, side) + 1, along[0] / norm(along), along[1] / norm(along), 1.0 * held[facet]},
            found.column(side).begin());
      }
    }
    CellValues values(u_.space());
    values.enter(std::ranges::min(mesh_.entity_cells(owned_vertex_)));
    stiffness_ = stiffnesses(terms, values, u_)[0];
    if (!kinds.empty()) kind_ = kinds[values.cell()];
  });
  all_reduce(mesh_.comm(), found.entries(), MPI_SUM);
  all_reduce(mesh_.comm(), std::span<double>(stiffness_), MPI_SUM);
  kind_ = sum(mesh_.comm(), kind_);
  if (found(0, 0) != 1 || found(0, 1) != 1)
    refuse("that is no crack tip or corner of the boundary; is the crack cut open?");

  for (int i = 0; i < 2; ++i) {
    const Point direction{found(1, i), found(2, i)};
    sides_[i] = {direction, (i == 0 ? -1 : 1) * cross(identity[2], direction), static_cast<int>(found(3, i))};
  }
  angle_ = std::atan2(turn(sides_[0].direction, sides_[1].direction), dot(sides_[0].direction, sides_[1].direction));
  if (angle_ < 1e-6) angle_ += 2 * pi;
}

bool Corner::lies_on_side(CellValues& values, int facet, int held) const {
  values.place(facet, 3);
  const Sites sites = values.sites();
  return std::ranges::any_of(sides_, [&](const Side& side) {
    const auto is_on = [&](const Point& x) {
      return std::abs(dot(side.normal, x - position_)) <= on_side_within * mesh_.diameter() &&
             dot(side.direction, x - position_) > 0;
    };
    return side.held == held && dot(side.normal, sites.normals[0]) > 0.999 &&
           std::ranges::all_of(sites.positions, is_on);
  });
}

// Beyond the end of that side, where the singular functions have their cut.
bool Corner::crosses_first_side(Index cell) const {
  const double tolerance = on_side_within * mesh_.diameter();
  const auto vertices = mesh_.entity_vertices(mesh_.entity_of(cell));
  const auto height = [&](Index vertex) { return turn(sides_[0].direction, mesh_.position(vertex) - position_); };
  const auto along = [&](Index vertex) { return dot(sides_[0].direction, mesh_.position(vertex) - position_); };
  for (const Index a : vertices)
    for (const Index b : vertices)
      if (height(a) > tolerance && height(b) < -tolerance && along(b) * height(a) - along(a) * height(b) > 0)
        return true;
  const auto is_on = [&](Index vertex) {
    return std::abs(height(vertex)) <= tolerance && along(vertex) > 1e3 * tolerance;
  };
  const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
  for (int facet = reference.first_facet(); facet < reference.interior(); ++facet) {
    const Index entity = mesh_.cell_entities(cell)[facet];
    if (!mesh_.is_boundary_facet(entity) && std::ranges::all_of(mesh_.entity_vertices(entity), is_on)) return true;
  }
  return false;
}

// The distance of the nearest vertex at which q must vanish.
double Corner::reach(const std::vector<int>& held, const std::vector<int>& kinds) const {
  double nearest = 2 * mesh_.diameter();
  const auto block = [&](Index entity) {
    for (const Index vertex : mesh_.entity_vertices(entity))
      nearest = std::min(nearest, mesh_.vertex_id(vertex) == vertex_id_ ? 0 : norm(mesh_.position(vertex) - position_));
  };
  const auto differs = [&](const Stiffness& other) {
    return !std::ranges::equal(other, stiffness_,
                               [&](double a, double b) { return std::abs(a - b) <= 1e-12 * stiffness_[0]; });
  };
  CellTerms terms(problem_, mesh_);
  CellValues values(u_.space());
  collectively(mesh_.comm(), [&] {
    for (const Index cell : cells_by_degree(u_.space())) {
      values.enter(cell);
      if ((!kinds.empty() && kinds[cell] != kind_) || crosses_first_side(cell) ||
          std::ranges::any_of(stiffnesses(terms, values, u_), differs))
        block(mesh_.entity_of(cell));
      for (int facet = values.reference().first_facet(); facet < values.reference().interior(); ++facet) {
        const Index entity = mesh_.cell_entities(cell)[facet];
        if (mesh_.is_boundary_facet(entity) ? !lies_on_side(values, facet, held[entity]) : held[entity] != 0)
          block(entity);
      }
    }
  });
  return min(mesh_.comm(), nearest);
}

double Corner::theta(const Point& x, double near) const {
  const double angle = std::atan2(turn(sides_[0].direction, x - position_), dot(sides_[0].direction, x - position_));
  return near + std::remainder(angle - near, 2 * pi);
}

double Corner::integrate(double stretch, const Field* data, std::vector<double>* slopes,
                         const PatchDensity& density) const {
  OutputSum output(u_, slopes);
  CellValues& values = output.values();
  CellTerms terms(problem_, mesh_);
  Patch patch;
  std::vector<double> data_on_cell;
  Dense jets;

  const auto add = [&](int entity) {
    const int degree = 2 * u_.space().cell_degree(values.cell()) + 16;
    const auto& vertices = values.reference().entities[entity].vertices;
    const auto apex = std::ranges::find(vertices, vertex_id_,
                                        [&](int v) { return mesh_.vertex_id(mesh_.cell_entities(values.cell())[v]); });
    Quadrature rule;
    if (apex == vertices.end()) {
      values.place(entity, degree);
    } else {
      rule = stretched_rule(values.reference(), entity, *apex, stretch, degree);
      values.place(rule, entity == values.reference().interior() ? -1 : entity);
    }
    output.add([&](const Sites& sites, ConstDenseView state, std::span<double> result, DenseView derivatives) {
      weight_.sample(sites.cell, sites.reference, patch.weight);
      if (data != nullptr) values.sample(data_on_cell, patch.data);
      patch.terms = nullptr;
      if (terms.choose(values, entity)) {
        jets.resize(state.rows, state.columns);
        copy(state, jets);
        terms.read(sites);
        patch.terms = &terms.terms(jets);
        patch.tangent = &terms.tangent(jets);
      }
      density(patch, sites, state, result, derivatives);
    });
  };
  const auto is_weighted = [&](Index entity) {
    return std::ranges::any_of(mesh_.entity_vertices(entity), [&](Index vertex) {
      return weight_.coefficients()[weight_.layout().unknown(vertex, 0)] > 0;
    });
  };

  collectively(mesh_.comm(), [&] {
    for (const Index cell : cells_by_degree(u_.space())) {
      if (!is_weighted(mesh_.entity_of(cell))) continue;
      output.enter(cell);
      if (data != nullptr) values.gather(*data, data_on_cell);
      patch.theta = theta(vertex_mean(mesh_, mesh_.entity_of(cell)), pi);
      add(values.reference().interior());
      for (int facet = values.reference().first_facet(); facet < values.reference().interior(); ++facet)
        if (const Index entity = mesh_.cell_entities(cell)[facet];
            mesh_.is_boundary_facet(entity) && is_weighted(entity))
          add(facet);
    }
  });
  return output.total();
}

}  // namespace lobatto::detail
