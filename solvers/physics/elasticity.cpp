#include <lobatto/physics/elasticity.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/assembly/supports.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/physics/concentrated_load.hpp>
#include <lobatto/physics/hooke.hpp>
#include <lobatto/physics/inputs.hpp>
#include <lobatto/space/cell_values.hpp>

namespace lobatto {

using namespace detail;

namespace {

using Material = Elasticity::Material;
constexpr std::string_view axis_names = "xyz";

/// The energy is finite only if u_r vanishes on the axis. A quadrature rule cannot see that, so it is prescribed.
void hold_axis(Problem& problem, const Mesh& mesh) {
  double least = 0;
  for (Index vertex = 0; vertex < mesh.first_entity(1); ++vertex) least = std::min(least, mesh.position(vertex)[0]);
  least = min(mesh.comm(), least);
  if (least < -std::max(axis_offset(mesh), 1e-10 * mesh.diameter()))
    throw InputError(fmt::format(
        "the mesh reaches x = {:g}, but in the axisymmetric model x is the radius; mesh the half with x >= 0", least));
  if (highest_dimension(mesh, select_below(mesh, on_axis)) >= 0) problem.prescribe(on_axis, 0.0, 0);
}

std::vector<Problem::Motion> rigid_motions(const Hooke& law) {
  const int d = law.dimension;
  std::vector<Problem::Motion> motions;
  const auto add = [&](const char* kind, int axis) -> Problem::Motion& {
    return motions.emplace_back(
        Problem::Motion{fmt::format("{} {}", kind, axis_names[axis]), std::vector<double>(d), std::vector<Point>(d)});
  };
  for (int axis = law.is_axisymmetric() ? 1 : 0; axis < d; ++axis) add("a translation along", axis).offset[axis] = 1;
  for (int axis = d == 2 ? 2 : 0; axis < 3 && !law.is_axisymmetric(); ++axis) {
    std::vector<Point>& slope = add("a rotation about", axis).slope;
    const int i = (axis + 1) % 3, j = (axis + 2) % 3;
    slope[i][j] = -1;
    slope[j][i] = 1;
  }
  return motions;
}

template <int N>
Vector<Formula, 6> exact_stress(const Elasticity& body, const Hooke& law, const Material& material, const char* key) {
  if (body.exact.size() != N)
    throw InputError(fmt::format("{} is \"exact\", but the exact solution has {} components; it needs {}", key,
                                 body.exact.size(), N));
  Matrix<Formula, N, 3> grad_u;
  for (int i = 0; i < N; ++i)
    for (int j = 0; j < N; ++j) grad_u[i][j] = body.exact[i].derivative(j);
  const std::vector<Coefficient> coefficients = law.coefficients(material);
  // On the axis, where it has no weight, the hoop strain need only be finite.
  const Formula hoop = law.is_axisymmetric() ? body.exact[0] / (Formula::coordinate(0) + 1e-100) : Formula(0);
  return law.stress([&](int i) { return formula_of(coefficients[i]); }, {}, grad_u, hoop);
}

template <int N>
Formula exact_body_force(const Hooke& law, const Vector<Formula, 6>& sigma, const Formula& thickness, int i) {
  const Formula radius = Formula::coordinate(0), weight = law.weight(thickness, radius);
  Formula force = law.is_axisymmetric() && i == 0 ? sigma[2] / radius : Formula(0);
  for (int j = 0; j < N; ++j) {
    const Formula& entry = sigma[voigt(i, j)];
    force = force - entry.derivative(j) - weight.derivative(j) / weight * entry;
  }
  return force;
}

/// The stress times the strain that causes it, which leaves out the thermal one.
template <int N>
double stress_energy(const Hooke& law, const At& x, std::span<const double> jets) {
  Vector<double, N> u;
  Matrix<double, N, 3> grad_u;
  for (int i = 0; i < N; ++i) {
    u[i] = jets[jet * i];
    std::copy_n(&jets[jet * i + 1], 3, grad_u[i].entries);
  }
  const Vector<double, 6> sigma = law.stress(x, u, grad_u);
  const double thermal = x.coefficient(Hooke::expansion) * x.coefficient(Hooke::temperature);
  double energy = N == 2 ? sigma[2] * (law.hoop_strain(u[0], grad_u[0][0], x[0]) - thermal) : 0;
  for (int i = 0; i < N; ++i)
    for (int j = 0; j <= i; ++j)
      energy += sigma[voigt(i, j)] * (i == j ? grad_u[i][i] - thermal : grad_u[i][j] + grad_u[j][i]);
  return law.weight(x.coefficient(Hooke::thickness), x[0]) * energy;
}

template <int N>
void add_cells(Problem& problem, const Elasticity& body, const Zone<Material>& zone, const Mesh& mesh) {
  const Hooke law(body.model, *zone.material, mesh);
  TermOptions options{law.coefficients(*zone.material), true};
  std::vector<Coefficient>& c = options.coefficients;
  options.constant_tangent =
      !law.is_axisymmetric() && c[Hooke::thickness].constant() && are_constant(std::span(c).subspan(Hooke::moduli));
  if (zone.material->exact_body_force) {
    const Vector<Formula, 6> sigma = exact_stress<N>(body, law, *zone.material, "body_force");
    for (int i = 0; i < N; ++i)
      c[Hooke::body_force + i] =
          keyed(exact_body_force<N>(law, sigma, formula_of(c[Hooke::thickness]), i), "the exact body_force");
  }

  if (c[Hooke::expansion].constant() != 0.0 && c[Hooke::temperature].constant() != 0.0)
    options.energy = [law](const At& x, std::span<const double> jets) { return stress_energy<N>(law, x, jets); };

  const auto form = [law]<class T>(const At& x, const Vector<T, N>& u, const Matrix<T, N, 3>& grad_u) {
    const double weight = law.weight(x.coefficient(Hooke::thickness), x[0]);
    const Vector<T, 6> sigma = law.stress(x, u, grad_u);
    Terms<Matrix<T, N, 3>, Vector<T, N>> terms;
    for (int i = 0; i < N; ++i) {
      for (int j = 0; j < N; ++j) terms.flux[i][j] = weight * sigma[voigt(i, j)];
      terms.source[i] = -weight * x.coefficient(Hooke::body_force + i);
    }
    if (law.is_axisymmetric()) terms.source[0] += 2 * std::numbers::pi * sigma[2];
    return terms;
  };
  problem.domain<N>(zone.cells, form, options);
}

/// The coefficients of a boundary term.
enum FaceSlot { depth, normal_spring, spring, pressure = spring + 3, traction };

template <int N>
std::vector<Coefficient> face_coefficients(const Elasticity::Boundary& boundary, const Material& material) {
  std::vector<Coefficient> c(traction + N);
  c[depth] = positive(material.thickness, "thickness");
  c[normal_spring] = not_negative(boundary.normal_spring, "normal_spring");
  c[pressure] = keyed(boundary.pressure, "pressure");
  const std::vector<Coefficient> springs =
      by_axis(boundary.spring.size() == 1 ? std::vector(N, boundary.spring[0]) : boundary.spring, "spring", N);
  for (int i = 0; i < N; ++i) c[spring + i] = not_negative(springs[i], "spring");
  std::ranges::copy(by_axis(boundary.traction, "traction", N), c.begin() + traction);
  return c;
}

template <int N>
void set_exact_traction(std::vector<Coefficient>& c, const Vector<Formula, 6>& sigma, const std::vector<Formula>& u) {
  Formula push = formula_of(c[pressure]);
  for (int j = 0; j < N; ++j) push = push + formula_of(c[normal_spring]) * u[j] * Formula::normal(j);
  for (int i = 0; i < N; ++i) {
    Formula sum = formula_of(c[spring + i]) * u[i] + push * Formula::normal(i);
    for (int j = 0; j < N; ++j) sum = sum + sigma[voigt(i, j)] * Formula::normal(j);
    c[traction + i] = keyed(sum, "the exact traction");
  }
}

template <int N>
void add_faces(Problem& problem, const Elasticity& body, const Elasticity::Boundary& boundary,
               const Zone<Material>& zone, const Mesh& mesh) {
  const Hooke law(body.model, *zone.material, mesh);
  TermOptions options{face_coefficients<N>(boundary, *zone.material), true};
  if (boundary.exact_traction)
    set_exact_traction<N>(options.coefficients, exact_stress<N>(body, law, *zone.material, "traction"), body.exact);
  const std::span<const Coefficient> c = options.coefficients;
  if (are_zero(c.subspan(normal_spring))) return;
  if (!are_zero(c.subspan(pressure, 1))) require_boundary(mesh, boundary.on, c[pressure].name());
  if (boundary.exact_traction) require_boundary(mesh, boundary.on, "the exact traction");
  require_boundary(mesh, boundary.on, c);
  options.beside = zone.cells;
  options.constant_tangent =
      are_zero(c.subspan(normal_spring, 1)) &&
      (are_zero(c.subspan(spring, N)) || (!law.is_axisymmetric() && are_constant(c.first(pressure))));

  const auto form = [law]<class T>(const At& x, const Vector<T, N>& u, const Matrix<T, N, 3>&) {
    const double weight = law.weight(x.coefficient(depth), x[0]);
    T push = x.coefficient(pressure);
    for (int i = 0; i < N; ++i) push += x.coefficient(normal_spring) * x.normal[i] * u[i];
    return Terms{0.0, generate<N>([&](int i) {
                   return weight *
                          (x.coefficient(spring + i) * u[i] + x.normal[i] * push - x.coefficient(traction + i));
                 })};
  };
  problem.boundary<N>(boundary.on, form, options);
}

void add_supports(Problem& problem, const Elasticity::Boundary& boundary) {
  for (int i = 0; i < 3; ++i) {
    if (!boundary.value[i]) continue;
    const std::string key = fmt::format("value_{}", axis_names[i]);
    if (i >= problem.components()) throw InputError(key + " is given, but a 2D model has only value_x and value_y");
    problem.prescribe(boundary.on, keyed(*boundary.value[i], key), i);
  }
  if (boundary.symmetry) problem.prescribe_symmetry(boundary.on);
}

/// Of the facets, with the model's thickness or circumference.
double area(const Elasticity& body, const Problem& problem, const Mesh& mesh, const Selection& facets) {
  constexpr int degree = 20;  // The facets may be curved.
  const std::vector<bool> selected = mesh.select(facets, mesh.dimension() - 1);
  ElasticCells cells(body, problem, mesh);
  CellValues values(Space(mesh, 1));
  double total = 0;
  collectively(mesh.comm(), [&] {
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
      const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
      for (int facet = reference.first_facet(); facet < reference.interior(); ++facet) {
        const Index entity = mesh.cell_entities(cell)[facet];
        if (!selected[entity]) continue;
        values.enter(cell);
        values.place(facet, degree);
        const Hooke& law = cells.read(values.sites());
        for (int q = 0; q < values.point_count(); ++q)
          total += (mesh.is_boundary_facet(entity) ? 1 : 0.5) * values.weights()[q] *
                   law.weight(cells.at(q).coefficient(Hooke::thickness), cells.at(q)[0]);
      }
    }
  });
  return sum(mesh.comm(), total);
}

std::vector<Coefficient> spread(const std::vector<double>& force, double measure, int dimension) {
  if (!(measure > 0)) throw InputError("force is on facets that have no area, such as the axis; put it on a point");
  std::vector<Coefficient> density;
  for (const double component : force) density.emplace_back(component / measure);
  return by_axis(density, "force", dimension);
}

template <int N>
Problem elastic_problem(const Elasticity& body, const Mesh& mesh) {
  const Hooke law(body.model, body.material, mesh);
  Problem problem(N);
  if (law.is_axisymmetric()) hold_axis(problem, mesh);
  problem.set_motions(rigid_motions(law));
  problem.set_vector(true);
  for (const auto& zone : zones(body)) add_cells<N>(problem, body, zone, mesh);

  const auto thickness = body.material.thickness.constant();
  const bool one_thickness = std::ranges::all_of(body.regions, [&](const Elasticity::Region& region) {
    return thickness && region.material.thickness.constant() == thickness;
  });
  const auto add_loads = [&](const Elasticity::Boundary& boundary) {
    if (one_thickness && !boundary.exact_traction)
      add_faces<N>(problem, body, boundary, {Selection(), &body.material}, mesh);
    else
      for (const auto& zone : zones(body)) add_faces<N>(problem, body, boundary, zone, mesh);
  };
  for (const Elasticity::Boundary& boundary : body.boundaries) {
    add_supports(problem, boundary);
    add_loads(boundary);
    if (boundary.force.empty()) continue;
    const int loaded = loaded_dimension(mesh, boundary.on, "force");
    if (loaded < N - 1)
      problem.add_load(ConcentratedLoad{boundary.on, loaded,
                                        spread(boundary.force, concentrated_measure(mesh, boundary.on, loaded), N)});
    else
      add_loads({.on = boundary.on, .traction = spread(boundary.force, area(body, problem, mesh, boundary.on), N)});
  }
  return problem;
}

template <int N>
Problem elastic_mass(const Elasticity& body, const Mesh& mesh) {
  Problem mass(N);
  for (const auto& zone : zones(body)) {
    const Material& material = *zone.material;
    const Hooke law(body.model, material, mesh);
    if (!material.density) {
      const std::vector<bool> selected = mesh.select(zone.cells, mesh.dimension());
      if (!any(mesh.comm(), std::find(selected.begin(), selected.end(), true) != selected.end())) continue;
      throw InputError("density is not given, but the modes of a body depend on it");
    }
    TermOptions options{{positive(material.thickness, "thickness"), positive(*material.density, "density")}, true};
    options.constant_tangent = !law.is_axisymmetric() && are_constant(options.coefficients);
    const auto form = [law](const At& x, const auto& u, const auto&) {
      return Terms{0.0, law.weight(x.coefficient(0), x[0]) * x.coefficient(1) * u};
    };
    mass.domain<N>(zone.cells, form, options);
  }
  return mass;
}

}  // namespace

Problem make_problem(const Elasticity& body, const Mesh& mesh) {
  return body.model == Elasticity::Model::solid ? elastic_problem<3>(body, mesh) : elastic_problem<2>(body, mesh);
}

Problem make_mass(const Elasticity& body, const Mesh& mesh) {
  return body.model == Elasticity::Model::solid ? elastic_mass<3>(body, mesh) : elastic_mass<2>(body, mesh);
}

}  // namespace lobatto
