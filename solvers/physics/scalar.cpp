#include <lobatto/physics/scalar.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/core/formula/variables.hpp>
#include <lobatto/physics/concentrated_load.hpp>
#include <lobatto/physics/formula_term.hpp>
#include <lobatto/physics/inputs.hpp>

namespace lobatto {

using namespace detail;

namespace {

using Material = ScalarEquation::Material;

std::vector<Coefficient> diffusion_of(const Material& material, int dimension) {
  const std::vector<Coefficient>& entries = material.diffusion;
  if (entries.size() == 1) return {positive(entries[0], "diffusion")};
  if (std::ssize(entries) != dimension * dimension)
    throw InputError(
        fmt::format("diffusion has {0} entries; it must be a number or a {1} x {1} matrix", entries.size(), dimension));
  std::vector<Coefficient> result;
  result.reserve(entries.size());
  for (const Coefficient& entry : entries) result.push_back(keyed(entry, "diffusion"));
  return result;
}

const Formula& exact_solution(const ScalarEquation& equation, const char* key) {
  if (!equation.exact) throw InputError(fmt::format("{} is \"exact\", but no exact solution is given", key));
  return *equation.exact;
}

/// A coefficient where the solution is u.
Formula along(const Formula& u, const Coefficient& coefficient) {
  return substituted(formula_of(coefficient), solution_variable, u);
}

/// One component of diffusion grad u.
Formula flux_of(const Formula& u, const Material& material, int axis, int dimension) {
  const std::vector<Coefficient> diffusion = diffusion_of(material, dimension);
  if (diffusion.size() == 1) return along(u, diffusion[0]) * u.derivative(axis);
  Formula flux;
  for (int k = 0; k < dimension; ++k) flux = flux + along(u, diffusion[axis * dimension + k]) * u.derivative(k);
  return flux;
}

Formula source_of(const Formula& u, const Material& material, int dimension) {
  const std::vector<Coefficient> velocity = by_axis(material.velocity, "velocity", dimension);
  Formula source = along(u, keyed(material.reaction, "reaction")) * u;
  if (u.uses_time()) source = source + along(u, keyed(material.capacity, "capacity")) * derivative_by(u, time_variable);
  for (int k = 0; k < dimension; ++k)
    source = source + along(u, velocity[k]) * u.derivative(k) - flux_of(u, material, k, dimension).derivative(k);
  return source;
}

void require_definite(const Matrix3& diffusion, const Point& x, int dimension) {
  const Matrix3 k = diffusion + transpose(diffusion);
  if (k[0][0] <= 0 || k[0][0] * k[1][1] <= k[0][1] * k[0][1] || determinant(k) <= 0)
    throw InputError(fmt::format("the diffusion matrix at {} is not positive definite", to_string(x, dimension)));
}

/// The term on cells where some coefficient depends on u. It is not a number where the diffusion is not semidefinite.
Problem::Term nonlinear_term(const Selection& cells, std::span<const Coefficient> diffusion,
                             std::span<const Coefficient> velocity, const Coefficient& reaction,
                             const Coefficient& given) {
  const int d = static_cast<int>(velocity.size());
  FormulaTerm term;
  Formula source = term.read(reaction) * FormulaTerm::u();
  source = source - term.read(given);
  for (int i = 0; i < d && !are_zero(velocity); ++i)
    source = source + term.read(velocity[i]) * FormulaTerm::gradient(i);

  std::array<std::array<Formula, 3>, 3> k;
  for (int i = 0; i < std::ssize(diffusion); ++i) k[i / d][i % d] = term.read(diffusion[i]);
  for (int i = 1; i < d && diffusion.size() == 1; ++i) k[i][i] = k[0][0];
  const auto s = [&](int i, int j) { return k[i % 3][j % 3] + k[j % 3][i % 3]; };
  Formula valid = where_not_negative(k[0][0], 1);
  if (diffusion.size() > 1) {
    Formula determinant;
    for (int j = 0; j < 3; ++j)
      determinant = determinant + s(0, j) * (s(1, j + 1) * s(2, j + 2) - s(1, j + 2) * s(2, j + 1));
    valid = where_not_negative(determinant, where_not_negative(s(0, 0) * s(1, 1) - s(0, 1) * s(0, 1), valid));
  }
  std::array<Formula, 3> flux;
  for (int i = 0; i < d; ++i)
    for (int j = 0; j < d; ++j) flux[i] = flux[i] + valid * k[i][j] * FormulaTerm::gradient(j);
  return term.term(cells, false, source, flux);
}

void add_cells(Problem& problem, const ScalarEquation& equation, const Zone<Material>& zone, int d) {
  const Material& material = *zone.material;
  const Coefficient source = material.exact_source
                                 ? keyed(source_of(exact_solution(equation, "source"), material, d), "the exact source")
                                 : keyed(material.source, "source");
  const std::vector<Coefficient> diffusion = diffusion_of(material, d);
  const std::vector<Coefficient> velocity = by_axis(material.velocity, "velocity", d);
  const bool isotropic = diffusion.size() == 1;
  const bool plain = isotropic && are_zero(velocity);

  TermOptions options{{source, keyed(material.reaction, "reaction")}, true};
  if (!plain) options.coefficients.insert(options.coefficients.end(), velocity.begin(), velocity.end());
  options.coefficients.insert(options.coefficients.end(), diffusion.begin(), diffusion.end());
  if (std::ranges::any_of(options.coefficients, uses_solution))
    return problem.add(1, nonlinear_term(zone.cells, diffusion, velocity, options.coefficients[1], source));
  options.constant_tangent = are_constant(std::span(options.coefficients).subspan(1));

  const auto plain_form = [](const At& x, auto u, const auto& grad_u) {
    return Terms{x.coefficient(2) * grad_u, x.coefficient(1) * u - x.coefficient(0)};
  };
  const auto general_form = [d, isotropic](const At& x, auto u, const auto& grad_u) {
    Point b;
    Matrix3 k = identity;
    for (int i = 0; i < d; ++i) {
      b[i] = x.coefficient(2 + i);
      for (int j = 0; j < d; ++j)
        k[i][j] = isotropic ? k[i][j] * x.coefficient(2 + d) : x.coefficient(2 + d + i * d + j);
    }
    if (!isotropic) require_definite(k, x, d);
    for (int i = d; i < 3; ++i) k[i][i] = 0;
    return Terms{k * grad_u, dot(b, grad_u) + x.coefficient(1) * u - x.coefficient(0)};
  };
  if (plain)
    problem.domain(zone.cells, plain_form, options);
  else
    problem.domain(zone.cells, general_form, options);
}

void add_flux(Problem& problem, const Selection& facets, const Selection& cells, const Coefficient& robin,
              const Coefficient& flux) {
  TermOptions options{{robin, flux}, true, robin.constant().has_value()};
  if (are_zero(options.coefficients)) return;
  options.beside = cells;
  if (uses_solution(robin) || uses_solution(flux)) {
    FormulaTerm builder;
    const Formula loss = builder.read(robin) * FormulaTerm::u(), gain = builder.read(flux);
    Problem::Term term = builder.term(facets, true, loss - gain);
    term.options.beside = cells;
    return problem.add(1, std::move(term));
  }
  problem.boundary(
      facets,
      [](const At& x, auto u, const auto&) {
        return Terms{0.0, x.coefficient(0) * u - x.coefficient(1)};
      },
      options);
}

void add_boundary(Problem& problem, const ScalarEquation& equation, const ScalarEquation::Boundary& boundary,
                  const Mesh& mesh) {
  const int d = mesh.dimension();
  const Coefficient robin = not_negative(boundary.robin, "robin");
  if (boundary.value) return problem.prescribe(boundary.on, keyed(*boundary.value, "value"));
  if (!boundary.exact_flux) {
    const Coefficient flux = keyed(boundary.flux, "flux");
    if (robin.constant() == 0.0 && flux.constant() != 0.0)
      if (const int loaded = loaded_dimension(mesh, boundary.on, flux.name()); loaded < d - 1) {
        if (uses_solution(flux))
          throw InputError(fmt::format("{} may use u only on facets, not on points or edges", flux.name()));
        return problem.add_load(ConcentratedLoad{boundary.on, loaded, {flux}});
      }
    require_boundary(mesh, boundary.on, std::array{robin, flux});
    return add_flux(problem, boundary.on, {}, robin, flux);
  }

  require_boundary(mesh, boundary.on, "the exact flux");
  const Formula& u = exact_solution(equation, "flux");
  for (const auto& zone : zones(equation)) {
    Formula flux = along(u, robin) * u;
    for (int k = 0; k < d; ++k) flux = flux + Formula::normal(k) * flux_of(u, *zone.material, k, d);
    add_flux(problem, boundary.on, zone.cells, robin, keyed(flux, "the exact flux"));
  }
}

}  // namespace

Problem make_problem(const ScalarEquation& equation, const Mesh& mesh) {
  Problem problem;
  for (const auto& zone : zones(equation)) add_cells(problem, equation, zone, mesh.dimension());
  for (const auto& boundary : equation.boundaries) add_boundary(problem, equation, boundary, mesh);
  return problem;
}

Problem make_mass(const ScalarEquation& equation, const Mesh&) {
  Problem mass;
  for (const auto& zone : zones(equation)) {
    const Coefficient capacity = positive(zone.material->capacity, "capacity");
    if (uses_solution(capacity)) {
      FormulaTerm term;
      const Formula factor = term.read(capacity);
      mass.add(1, term.mass(zone.cells, where_not_negative(factor, factor)));
    } else {
      mass.domain(zone.cells,
                  [](const At& x, auto u, const auto&) {
                    return Terms{0.0, x.coefficient(0) * u};
                  },
                  {{capacity}, true, capacity.constant().has_value()});
    }
  }
  return mass;
}

}  // namespace lobatto
