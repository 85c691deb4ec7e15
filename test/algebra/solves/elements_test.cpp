// Every kind of element in a real solve.

#include <gtest/gtest.h>

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/element/design.hpp>
#include <lobatto/element/nodal.hpp>
#include <lobatto/physics/scalar.hpp>
#include <lobatto/space/interpolate.hpp>
#include <support/samples.hpp>

namespace lobatto {
namespace {

double error_of(const Problem& problem, const Space& space, const Formula& exact) {
  return error_norms(problem, solve(problem, space).field, {exact}).energy.relative;
}

double error_of(const Space& space, const Formula& exact) { return error_of(samples::poisson(exact), space, exact); }

Mesh plane_mesh(std::vector<Point> points, const std::vector<std::vector<Index>>& cells) {
  MeshData data{.points = std::move(points)};
  for (const auto& nodes : cells)
    data.pieces.push_back({nodes.size() == 3 ? Shape::triangle : Shape::quadrilateral, nodes});
  return Mesh(data);
}

Mesh corner_mesh() {
  return plane_mesh({{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {-1, 1, 0}, {-1, 0, 0}, {-1, -1, 0}, {0, -1, 0}},
                    {{0, 1, 2}, {0, 2, 3}, {0, 3, 4}, {0, 4, 5}, {0, 5, 6}, {0, 6, 7}});
}

Formula corner_solution() {
  return Formula::parse("(x^2 + y^2)^(1/3)*sin(2/3*(mod(atan2(y, x) + pi/4, 2*pi) - pi/4))");
}

SpaceOptions at_origin(Singular singular, Polynomials polynomials, double exponent) {
  return {Family::szabo_babuska, polynomials, singular, {{Point{}, exponent}}};
}

/// The largest on this rank, at a few points of each cell.
double gradient_error(const Field& field, const Point& gradient) {
  double largest = 0;
  FieldSamples samples;
  for (Index cell = 0; cell < field.mesh().owned_cell_count(); ++cell) {
    field.sample(cell, quadrature(field.mesh().cell_shape(cell), 2).points, samples);
    for (const Point& own : samples.gradients) largest = std::max(largest, norm(own - gradient));
  }
  return largest;
}

TEST(Elements, EveryFamilyPassesThePatchTestOnDistortedCells) {
  const Problem problem = samples::poisson(Formula::parse("1 + 2*x - 3*y + z"));
  unsigned seed = 0;
  for (const Shape shape : samples::shapes) {
    const Mesh mesh(samples::scrambled_box(shape, 2, ++seed, 0.2));
    const Point gradient{2, mesh.dimension() > 1 ? -3.0 : 0, mesh.dimension() > 2 ? 1.0 : 0};
    for (const Family family :
         {Family::szabo_babuska, Family::orthogonal, Family::lagrange, Family::lagrange_equispaced}) {
      const auto polynomials = static_cast<Polynomials>(++seed % 3);
      const Field field = solve(problem, samples::random_space(mesh, 1, 3, seed, {family, polynomials})).field;
      EXPECT_LT(gradient_error(field, gradient), 1e-10) << to_string(shape) << ", family " << static_cast<int>(family);
    }
  }
}

TEST(Elements, NodesThatACallerPlacesGiveTheSameSolutionAsPointValues) {
  const Mesh mesh(samples::scrambled_box(Shape::triangle, 3, 1, 0.2));
  SpaceOptions options{Family::lagrange};
  options.design = std::make_shared<Design>(
      Design{{{Shape::line, 3, {{0.2, 0, 0}, {0.55, 0, 0}}}, {Shape::triangle, 3, {{0.2, 0.5, 0}}}}});
  const Problem problem = samples::poisson(Formula::parse("sin(3*x + y)"));
  const Field nodal = solve(problem, samples::random_space(mesh, 2, 4, 1, options)).field;
  const Field modal = solve(problem, samples::random_space(mesh, 2, 4, 1)).field;
  const Field converted = interpolate(modal.space(), nodal);
  for (std::size_t i = 0; i < modal.coefficients().size(); ++i)
    EXPECT_NEAR(converted.coefficients()[i], modal.coefficients()[i], 1e-11);

  FieldSamples samples;
  std::vector<Index> modes;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    modal.sample(cell, nodes(nodal.space().element(cell)), samples);
    nodal.space().cell_modes(cell, modes);
    for (std::size_t i = 0; i < modes.size(); ++i)
      EXPECT_NEAR(nodal.coefficients()[modes[i]], samples.values[i], 1e-11);
  }
}

TEST(Elements, TheSemiRadialMapConvergesAsKnown) {
  // With the flux given on the whole boundary, the solution is the best approximation.
  const Mesh mesh = corner_mesh();
  const Formula exact = corner_solution();
  const Problem problem = make_problem({.boundaries = {{.exact_flux = true}}, .exact = exact}, mesh);
  const std::array trunk{2.6e-2, 8.1e-3, 3.9e-3, 2.3e-3}, tensor{1.0e-2, 3.2e-4, 1.2e-5, 4.5e-7};
  for (int i = 0; i < 4; ++i) {
    const auto error = [&](Polynomials polynomials) {
      return error_of(problem, Space(mesh, 2 * i + 2, at_origin(Singular::semi_radial, polynomials, 2.0 / 3)), exact);
    };
    EXPECT_NEAR(error(Polynomials::trunk) / trunk[i], 1, 0.05);
    EXPECT_NEAR(error(Polynomials::tensor) / tensor[i], 1, 0.05);
  }
}

TEST(Elements, SingularElementsHoldSmoothTermsTooIfTheirPowersAllow) {
  const Mesh mesh = corner_mesh();
  const Formula exact = corner_solution() + Formula::parse("x - 2*y + x*y");
  EXPECT_LT(error_of(Space(mesh, 8, at_origin(Singular::power, Polynomials::tensor, 2.0 / 3)), exact), 1e-6);
  EXPECT_LT(error_of(Space(mesh, 8, at_origin(Singular::semi_radial, Polynomials::tensor, 1.0 / 3)), exact), 1e-6);
  for (const Singular singular : {Singular::quarter_point, Singular::collapsed})
    EXPECT_LT(error_of(Space(mesh, 2, at_origin(singular, Polynomials::trunk, 0.5)), Formula::parse("1 + x - 2*y")),
              1e-11);
}

TEST(Elements, TheAdaptiveLoopWorksWithSingularElements) {
  const Formula exact = corner_solution();
  for (const Singular singular : {Singular::semi_radial, Singular::power}) {
    const Space start(corner_mesh(), 2, at_origin(singular, Polynomials::tensor, 2.0 / 3));
    const Result result = adapt(samples::poisson(exact), start, {.tolerance = 1e-6, .exact = {exact}});
    EXPECT_EQ(result.status, Status::converged);
    EXPECT_LT(result.steps.back().error->energy.relative, 1.2e-6);
    EXPECT_LT(result.steps.back().dofs, 450);
  }
}

TEST(Elements, LineSingularQuadrilateralsHoldTheSingularity) {
  const Mesh mesh = box_mesh({Shape::quadrilateral, {1, 2}});
  const Formula exact = Formula::parse("x^0.75*(1 + y^2) + x*y");
  const SpaceOptions options{Family::lagrange,
                             Polynomials::tensor,
                             Singular::power,
                             {{{0, 0, 0}, 0.75}, {{0, 0.5, 0}, 0.75}, {{0, 1, 0}, 0.75}}};
  const Field field = solve(samples::poisson(exact), Space(mesh, 2, options)).field;
  for (const Point& x : {Point{0.01, 0.3, 0}, Point{0.6, 0.8, 0}}) EXPECT_NEAR(field(x), exact(x), 1e-7);
}

TEST(Elements, AnOpenTipTakesADifferentValueOnEachRay) {
  // Three quadrilaterals fill the upper half of a square. Each has two vertices at the origin.
  const Mesh mesh =
      plane_mesh({{0, 0, 0}, {0, 0, 0}, {0, 0, 0}, {0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {-1, 1, 0}, {-1, 0, 0}},
                 {{0, 4, 5, 1}, {1, 5, 6, 2}, {2, 6, 7, 3}});
  const Mesh named =
      mesh.with_group("outside", Mesh::Among::boundary_facets, [](const Point& x) { return norm(x) > 0.5; });
  const Problem problem = make_problem({.boundaries = {{"outside", Formula::coordinate(0)}}}, named);
  const Space space(named, 2, at_origin(Singular::quarter_point, Polynomials::trunk, 0.5));
  EXPECT_NEAR(solve(problem, space).field({0.3, 0.5, 0}), 0.3, 1e-10);

  // Opposite forces on the two outer vertices of the tip move them apart.
  Problem opened = problem;
  opened.add_load([&](const Space&, std::span<double> loads) {
    for (Index vertex = 0; vertex < named.first_entity(1); ++vertex)
      if (named.owns(vertex)) loads[vertex] += (named.vertex_id(vertex) == 0) - (named.vertex_id(vertex) == 3);
  });
  const Field field = solve(opened, space).field;
  EXPECT_GT(field({1e-6, 1e-8, 0}) - field({-1e-6, 1e-8, 0}), 0.1);
}

TEST(Elements, SideNodeCellsPassThePatchTest) {
  const std::vector<Point> points{{0, 0, 0}, {1, 0, 0}, {2, 0, 0},      {2, 0.4, 0},
                                  {2, 1, 0}, {1, 1, 0}, {-0.3, 0.8, 0}, {1, 0.4, 0}};
  const Formula linear = Formula::parse("1 + 2*x - 3*y");
  const Mesh quadrilateral = plane_mesh(points, {{0, 1, 5, 6}, {1, 2, 3, 7}, {7, 3, 4, 5}});
  const Mesh triangle = plane_mesh(points, {{0, 1, 6}, {1, 5, 6}, {1, 2, 3, 7}, {7, 3, 4, 5}});
  SpaceOptions wachspress;
  wachspress.design = std::make_shared<Design>(Design{.wachspress = true});
  for (const Space& space : {Space(quadrilateral, 1), Space(quadrilateral, 1, wachspress), Space(triangle, 1)}) {
    const Solution solution = solve(samples::poisson(linear), space);
    EXPECT_EQ(solution.dofs, 1);
    EXPECT_NEAR(solution.field({0.7, 0.45, 0}), linear({0.7, 0.45, 0}), 1e-12);
  }
}

}  // namespace
}  // namespace lobatto
