#include <lobatto/physics/functional.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/queries/nearest.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/physics/output_sum.hpp>
#include <lobatto/physics/quantity.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto {

using namespace detail;

namespace {

void require_components(const Field& u, int components) {
  if (components < 1 || components > u.components())
    throw InputError(fmt::format("an output reads component {}, but the solution has only 0 to {}", components - 1,
                                 u.components() - 1));
}

Functional integral_of_value(const Selection& on, bool on_facets, int component) {
  return Functional([=](const Problem& problem, const Field& u, std::vector<double>* slopes) {
    const Density density = value_quantity(component).density(problem, u.mesh());
    return integral_functional(on, on_facets, component + 1, density)(problem, u, slopes);
  });
}

/// The density with its coefficients at hand, on a mesh. Collective.
Density supplied(const Density& density, const std::vector<Coefficient>& given, const Mesh& mesh) {
  if (given.empty()) return density;
  std::vector<Coefficient> coefficients;
  coefficients.reserve(given.size());
  for (const Coefficient& coefficient : given) coefficients.push_back(coefficient.on(mesh));
  return [density, coefficients](Sites sites, ConstDenseView state, std::span<double> values, DenseView slopes) {
    sites.coefficients = &coefficients;
    density(sites, state, values, slopes);
  };
}

/// The gradient has no value at the apex of a pyramid, so there it is the limit from the cell's centre.
Point regular_point(const Mesh& mesh, const Location& location) {
  constexpr double margin = 1e-12;
  if (mesh.cell_shape(location.cell) != Shape::pyramid || location.reference[2] < 1 - margin) return location.reference;
  return {margin / 2, margin / 2, 1 - margin};
}

}  // namespace

double Functional::operator()(const Problem& problem, const Field& u, std::vector<double>* slopes) const {
  Pointwise::forbid(u.mesh().comm(), "an output");
  if (u.components() != problem.components())
    throw InputError(fmt::format("an output is asked of a field with {} components, but its problem has {}",
                                 u.components(), problem.components()));
  return evaluate_(problem, u, slopes);
}

Problem::Load Functional::derivative(const Problem& problem, const Field& u) const {
  return
      [functional = tangent_ ? tangent_(problem, u) : *this, problem, u](const Space& space, std::span<double> load) {
        std::vector<double> slopes(load.size());
        functional(problem, space == u.space() ? u : interpolate(space, u), &slopes);
        std::ranges::transform(load, slopes, load.begin(), std::plus());
      };
}

Functional detail::point_functional(const Point& x, int components, Density density,
                                    std::vector<Coefficient> coefficients) {
  return Functional([=, given = std::move(density), coefficients = std::move(coefficients)](
                        const Problem&, const Field& u, std::vector<double>* slopes) {
    require_components(u, components);
    const Mesh& mesh = u.mesh();
    const Density density = supplied(given, coefficients, mesh);
    const std::vector<Location> locations = locate_nearby(mesh, x);
    const int cells = sum(mesh.comm(), static_cast<int>(locations.size()));

    OutputSum output(u, slopes);
    collectively(mesh.comm(), [&] {
      for (const Location& location : locations) {
        const Quadrature point{{regular_point(mesh, location)}, {1}};
        output.enter(location.cell);
        output.values().place(point);
        output.add(density, 1 / (cells * output.values().weights()[0]));
      }
    });
    return output.total();
  });
}

Functional detail::integral_functional(const Selection& on, bool on_facets, int components, Density density,
                                       std::vector<Coefficient> coefficients) {
  return Functional([=, given = std::move(density), coefficients = std::move(coefficients)](
                        const Problem&, const Field& u, std::vector<double>* slopes) {
    require_components(u, components);
    const Mesh& mesh = u.mesh();
    const Density density = supplied(given, coefficients, mesh);
    const std::vector<bool> selected = mesh.select(on, mesh.dimension() - (on_facets ? 1 : 0));
    OutputSum output(u, slopes);
    collectively(mesh.comm(), [&] {
      for (const Index cell : cells_by_degree(u.space())) {
        const auto entities = mesh.cell_entities(cell);
        for (int e = reference_cell(mesh.cell_shape(cell)).first_facet(); e < std::ssize(entities); ++e) {
          if (!selected[entities[e]]) continue;
          output.enter(cell);
          output.values().place(e, output.values().data_degree());
          // A facet inside the mesh is visited from both sides.
          output.add(density, 1.0 / mesh.entity_cells(entities[e]).size());
        }
      }
    });
    return output.total();
  });
}

Functional point_value(const Point& x, int component) { return value_at(value_quantity(component), x); }

Functional point_gradient(const Point& x, int axis, int component) {
  if (axis < 0 || axis > 2) throw InputError(fmt::format("an output asks for axis {}; the axes are 0, 1 and 2", axis));
  return value_at(gradient_quantity(axis, component), x);
}

Functional cell_integral(const Selection& cells, int component) { return integral_of_value(cells, false, component); }

Functional facet_integral(const Selection& facets, int component) { return integral_of_value(facets, true, component); }

}  // namespace lobatto
