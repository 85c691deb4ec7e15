#include <fmt/format.h>
#include <gtest/gtest.h>

#include <random>

#include <lobatto/algebra/solve.hpp>
#include <lobatto/estimate/bound.hpp>
#include <lobatto/physics/scalar.hpp>
#include <support/refusal.hpp>
#include <support/samples.hpp>

namespace lobatto {
namespace {

double effectivity(const Problem& problem, const Field& field, const Formula& exact) {
  return bound(problem, field).error.absolute / error_norms(problem, field, {exact}).energy.absolute;
}

/// The values of the exact solution where x = 0 or y = 0, and its flux elsewhere.
Problem mixed_problem(const Mesh& mesh, const Formula& exact, std::vector<Coefficient> diffusion) {
  ScalarEquation equation{.material = {.diffusion = std::move(diffusion), .exact_source = true}, .exact = exact};
  Selection rest;
  rest.except = {"held"};
  equation.boundaries = {{.on = "held", .value = exact}, {.on = rest, .exact_flux = true}};
  return make_problem(equation, mesh);
}

Mesh held_box(Shape shape, int n, unsigned seed, double shift) {
  return Mesh(samples::scrambled_box(shape, n, seed, shift))
      .with_group("held", Mesh::Among::boundary_facets, [](const Point& x) { return x[0] * x[1] < 1e-12; });
}

TEST(Bound, IsNeverBelowTheTrueError) {
  std::mt19937 random(8);
  const auto draw = [&](double low, double high) { return std::uniform_real_distribution<double>(low, high)(random); };
  for (unsigned trial = 0; trial < 24; ++trial) {
    const bool solid = trial % 3 == 2, jumps = trial % 2 == 1;
    const Mesh mesh = held_box(solid ? Shape::tetrahedron : Shape::triangle, solid ? 2 : 4, trial, jumps ? 0 : 0.2);
    const std::string k = fmt::format("if(x < 0.5, 1, {})", jumps ? std::pow(10, draw(-4, 4)) : 1);
    const Formula exact = Formula::parse(
        fmt::format("sin({}*x + {}*y + z)*(x - 0.5)/{} + cos({}*y)*exp(z)", draw(1, 8), draw(-5, 5), k, draw(0, 6)));
    std::vector<Coefficient> diffusion{Formula::parse(k)};
    if (!jumps && !solid) diffusion = {draw(1, 20), 0.6, 0.6, draw(0.5, 2)};
    const Problem problem = mixed_problem(mesh, exact, diffusion);
    const int low = 1 + static_cast<int>(random() % 3);
    const Field field = solve(problem, samples::random_space(mesh, low, low + (solid ? 1 : 3), trial)).field;
    const double ratio = effectivity(problem, field, exact);
    EXPECT_GE(ratio, 1) << "trial " << trial;
    EXPECT_LT(ratio, 2) << "trial " << trial;
  }
}

TEST(Bound, IsSharpAtEveryDegree) {
  const Formula exact = Formula::parse("sin(2*pi*x)*sin(pi*y)*exp(x)");
  const Problem problem = samples::poisson(exact);
  const Mesh mesh(samples::scrambled_box(Shape::triangle, 4, 1, 0.15));
  for (int degree = 1; degree <= 10; ++degree) {
    const double ratio = effectivity(problem, solve(problem, Space(mesh, degree)).field, exact);
    EXPECT_GE(ratio, 1) << "degree " << degree;
    EXPECT_LT(ratio, 1.3) << "degree " << degree;
  }
}

TEST(Bound, HoldsForAFieldThatSolvesNothing) {
  for (const Shape shape : {Shape::triangle, Shape::tetrahedron}) {
    const Mesh mesh = held_box(shape, 3, 2, 0.1);
    const Formula exact = Formula::parse("x^2*y + y*z - x");
    const Problem problem = mixed_problem(mesh, exact, {2.0});
    Field field = solve(problem, Space(mesh, 3)).field;
    EXPECT_LT(bound(problem, field).error.relative, 1e-10);

    // A smooth error in the free modes, such as an iteration leaves, and then one in the prescribed modes too.
    for (const char* error : {"x*y*cos(z)", "1 + x - y^2"}) {
      const Formula change = Formula::parse(error);
      for (Index vertex = 0; vertex < mesh.first_entity(1); ++vertex)
        field.coefficients()[vertex] += 1e-3 * change(mesh.position(vertex));
      EXPECT_GE(effectivity(problem, field, exact), 1 - 1e-9) << error;
    }
  }
}

TEST(Bound, CountsValuesAndSourcesThatTheSpaceCannotSee) {
  const Mesh mesh = samples::box(Shape::triangle, 2);
  for (const char* text : {"sin(8*pi*x)*exp(-8*pi*y)", "sin(8*pi*x)*sin(8*pi*y)"}) {
    const Formula exact = Formula::parse(text);
    const Problem problem = samples::poisson(exact);
    const double ratio = effectivity(problem, solve(problem, Space(mesh, 1)).field, exact);
    EXPECT_GE(ratio, 1) << text;
    EXPECT_LT(ratio, 2) << text;
  }
}

TEST(Bound, TakesValuesFromACallableAndFluxesAlone) {
  const Mesh mesh = samples::box(Shape::triangle, 3);
  const Formula exact = Formula::parse("exp(2*x)*sin(2*y) + x^3");
  ScalarEquation equation{.material = {.exact_source = true}, .exact = exact};
  equation.boundaries = {{.value = [&](const Point& x) { return exact(x); }}};
  const Problem called = make_problem(equation, mesh);
  const Field field = solve(called, Space(mesh, 3)).field;
  EXPECT_NEAR(effectivity(called, field, exact), effectivity(samples::poisson(exact), field, exact), 1e-5);

  equation.boundaries = {{.exact_flux = true}};
  const Problem floating = make_problem(equation, mesh);
  const double ratio = effectivity(floating, solve(floating, Space(mesh, 3)).field, exact);
  EXPECT_GE(ratio, 1);
  EXPECT_LT(ratio, 1.3);
}

TEST(Bound, DoesNotDependOnTheNumberOfRanks) {
  const Formula exact = Formula::parse("sin(3*x + y)*exp(z)");
  const Problem problem = samples::poisson(exact);
  const auto bound_on = [&](MPI_Comm comm) {
    const Space space = samples::random_space(samples::box(Shape::tetrahedron, 3, comm), 1, 3, 5);
    return bound(problem, solve(problem, space).field).error.absolute;
  };
  EXPECT_NEAR(bound_on(MPI_COMM_WORLD) / bound_on(MPI_COMM_SELF), 1, 1e-5);
}

TEST(Bound, AcceptsValuesThatAgreeToRoundOff) {
  const Formula exact = Formula::parse("1e6*sin(pi*x)*sin(pi*y)");
  Problem problem = samples::poisson(exact);
  problem.prescribe("xmax", 0.0);
  EXPECT_GE(effectivity(problem, solve(problem, Space(samples::box(Shape::triangle, 2), 3)).field, exact), 1);
}

TEST(Bound, NamesTheAssumptionThatFails) {
  const Mesh mesh = samples::box(Shape::triangle, 2);
  const auto refused = [](const ScalarEquation& equation, const Mesh& on, const std::string& words) {
    return test::is_refused([&] { check_certifiable(make_problem(equation, on), Space(on, 2)); }, words);
  };
  EXPECT_TRUE(refused({}, samples::box(Shape::quadrilateral, 2), "triangles or tetrahedra"));
  EXPECT_TRUE(refused({.material = {.diffusion = {Formula::parse("1 + x")}}}, mesh, "cell-wise constant diffusion"));
  EXPECT_TRUE(refused({.material = {.velocity = {1.0, 0.0}}}, mesh, "without convection"));
  EXPECT_TRUE(refused({.material = {.reaction = 1.0}}, mesh, "without reaction"));
  EXPECT_TRUE(refused({.boundaries = {{.on = "xmax", .robin = 1.0}}}, mesh, "Robin"));
  EXPECT_TRUE(refused({.boundaries = {{.on = "xmin", .value = 0.0}, {.on = "ymin", .value = 1.0}}}, mesh,
                      "continuous prescribed values"));
  EXPECT_TRUE(test::is_refused([&] { check_certifiable(Problem(2), Space(mesh, 2)); }, "the scalar equation"));
}

}  // namespace
}  // namespace lobatto
