#include <gtest/gtest.h>

#include <numbers>

#include <lobatto/lobatto.hpp>
#include <lobatto/mesh/refinement/polytope.hpp>
#include <support/refusal.hpp>
#include <support/samples.hpp>
#include <support/scratch.hpp>

#include "mesh/samples.hpp"
#include "support/periods.hpp"
#include "support/refinement.hpp"

namespace lobatto {
namespace {

using samples::box;
using std::numbers::pi;
using test::box_periods;

std::vector<Formula> formulas(std::initializer_list<const char*> texts, int count) {
  std::vector<Formula> result;
  for (const char* text : std::span(texts).first(count)) result.push_back(Formula::parse(text));
  return result;
}

Problem poisson(const Formula& exact, const Mesh& mesh) {
  return make_problem(ScalarEquation{.material = {.exact_source = true}, .exact = exact}, mesh);
}

Elasticity solid(const std::vector<Formula>& exact) {
  return {.model = exact.size() == 2 ? Elasticity::Model::plane_strain : Elasticity::Model::solid,
          .material = {.young = 1.0, .poisson = 0.3, .exact_body_force = true},
          .exact = exact};
}

double error_of(const Problem& problem, const Field& u, const std::vector<Formula>& exact) {
  return error_norms(problem, u, exact).energy.relative;
}

Mesh cut_at_random(const Mesh& mesh, int seed) {
  return testing::scattered(detail::refine_marked(mesh, test::random_plan(mesh, seed, 1)).fine, seed);
}

class Periodic : public ::testing::TestWithParam<Shape> {
 protected:
  int dimension_ = reference_cell(GetParam()).dimension;
};

TEST_P(Periodic, FieldsAgreeOnBothSidesWithAnyModes) {
  const Formula source = Formula::parse("exp(x + 2*y - z)");
  for (const int n : {1, 2}) {
    const Mesh mesh = cut_at_random(periodic(box(GetParam(), n), box_periods(dimension_)), n);
    Problem problem = make_problem(ScalarEquation{.material = {.reaction = 1.0, .source = source}}, mesh);
    problem.prescribe_jump("xmin", 0.25);
    for (const Space& space : {samples::random_space(mesh, 1, 5, n), samples::random_sets(mesh, 4, n)}) {
      const Field u = solve(problem, space).field;
      for (int axis = 0; axis < dimension_; ++axis) {
        const Point x = detail::generate<3>([&](int i) { return i == axis || i >= dimension_ ? 0 : 0.23 + 0.31 * i; });
        EXPECT_NEAR(u(x) - u(x + identity[axis]), axis == 0 ? 0.25 : 0, 1e-11) << n << " " << axis;
      }
    }
  }
}

TEST_P(Periodic, JumpsGiveAUniformGradientWithEverySolverAndFamily) {
  const Mesh mesh = periodic(box(GetParam(), 2), box_periods(dimension_));
  Problem problem = make_problem(ScalarEquation{}, mesh);
  for (int axis = 0; axis < dimension_; ++axis) problem.prescribe_jump(box_periods(3)[axis].on, axis + 1);
  const double energy = std::array{1, 5, 14}[dimension_ - 1];
  for (const Method method : {Method::direct, Method::bddc})
    EXPECT_NEAR(solve(problem, Space(mesh, 3), {.method = method}).energy, energy, 1e-10);
  if (GetParam() == Shape::pyramid) return;
  EXPECT_NEAR(solve(problem, Space(mesh, 3, {.family = Family::lagrange})).energy, energy, 1e-10);
}

TEST_P(Periodic, ATorusOfOneCellHasItsEigenvalues) {
  const Mesh mesh = periodic(box(GetParam(), 1), box_periods(dimension_));
  const ScalarEquation membrane;
  const Modes modes =
      lowest_modes(make_problem(membrane, mesh), make_mass(membrane, mesh), Space(mesh, 7), 2 * dimension_ + 1);
  EXPECT_NEAR(modes.eigenvalues[0], 0, 1e-9);
  for (int i = 1; i <= 2 * dimension_; ++i) EXPECT_NEAR(modes.eigenvalues[i] / (4 * pi * pi), 1, 2e-4) << i;
}

// The displacement turns with the body, and so must vanish across the axis.
TEST_P(Periodic, AQuarterOfABodyPassesThePatchTest) {
  if (dimension_ == 1) GTEST_SKIP() << "a line cannot turn";
  const auto exact = formulas({"x - 2*y + x^3 + z*y", "y + 2*x + y^3 - z*x", "z + x^2 + y^2"}, dimension_);
  const Mesh mesh = cut_at_random(periodic(box(GetParam(), 2), {test::quarter_turn}), 1);
  Elasticity body = solid(exact);
  Selection others;
  others.except = {"xmin", "ymin", "xmax"};
  body.boundaries = {{.on = others, .exact_traction = true}, {.on = "xmax"}};
  std::ranges::copy(exact, body.boundaries[1].value.begin());
  const Problem problem = make_problem(body, mesh);
  for (const Method method : {Method::direct, Method::bddc})
    EXPECT_LT(
        error_of(problem,
                 solve(problem, Space(mesh, 3, {.polynomials = Polynomials::tensor}), {.method = method}).field, exact),
        1e-9);
}

TEST_P(Periodic, EachStrategyMeetsItsTolerance) {
  const Formula exact = formulas(
      {"x + exp(sin(2*pi*x))", "x + sin(2*pi*x + 1) * cos(2*pi*y)", "x + sin(2*pi*x + 1) + cos(2*pi*(y + z)) / 4"},
      3)[dimension_ - 1];
  const Mesh mesh = periodic(box(GetParam(), 2), box_periods(dimension_));
  Problem problem = poisson(exact, mesh);
  problem.prescribe_jump("xmax", 1);
  for (const Strategy strategy : {Strategy::p, Strategy::h, Strategy::hp}) {
    const double tolerance = (strategy == Strategy::h ? 10 : 1) * (dimension_ == 3 ? 1.5e-2 : 5e-4);
    const Result result = adapt(problem, Space(mesh, 2), {.strategy = strategy, .tolerance = tolerance});
    ASSERT_EQ(result.status, Status::converged) << result.reason;
    const double error = error_of(problem, result.solution, {exact});
    EXPECT_LT(error, 1.25 * tolerance);
    EXPECT_NEAR(result.steps.back().estimate.value().relative / error, 1, 0.3);
  }
}

INSTANTIATE_TEST_SUITE_P(Shapes, Periodic, ::testing::ValuesIn(samples::shapes));

// Dykhne's checkerboard conducts as the geometric mean of its phases. Three of its four singular points are on sides.
TEST(Periods, HpResolvesSingularPointsOnTheSides) {
  const Mesh mesh = periodic(box(Shape::quadrilateral, 2), box_periods(2));
  const Coefficient diffusion([](const Point& x) { return (x[0] < 0.5) == (x[1] < 0.5) ? 1.0 : 4.0; });
  Problem problem = make_problem(ScalarEquation{.material = {.diffusion = {diffusion}}}, mesh);
  problem.prescribe_jump("xmax", 1);
  const Result result = adapt(problem, Space(mesh, 2), {.strategy = Strategy::hp, .tolerance = 1e-3});
  ASSERT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_NEAR(result.steps.back().energy, 2, 2 * std::pow(1.25e-3, 2));
  EXPECT_NEAR(boundary_flux("xmax")(problem, result.solution), result.steps.back().energy, 1e-9);

  const test::Scratch folder;
  save_checkpoint(folder / "cell.h5", result.solution);
  const Space again = load_checkpoint(folder / "cell.h5").field.space();
  EXPECT_NEAR(solve(problem, again).energy, result.steps.back().energy, 1e-10);
  EXPECT_EQ(solve(problem, again).dofs, result.steps.back().dofs);
}

TEST(Periods, AnAdaptiveRunOutlivesCollisionsOfIds) {
  const Formula exact = Formula::parse("exp(3 * cos(2*pi*x) + 3 * cos(2*pi*y))");
  const Mesh mesh = periodic(box(Shape::quadrilateral, 4), box_periods(2));
  const Problem problem = poisson(exact, mesh);
  int redrawn = 0;
  for (const detail::Key prime : {200'003, 220'009, 240'007, 260'003, 280'001, 300'007}) {
    const detail::NarrowKeys few(prime);
    const Result result = adapt(problem, Space(mesh, 2), {.strategy = Strategy::h, .tolerance = 0.01});
    EXPECT_EQ(result.status, Status::converged) << result.reason;
    EXPECT_LT(error_of(problem, result.solution, {exact}), 0.0125);
    redrawn += testing::id_at_origin(result.solution.mesh()) != testing::id_at_origin(mesh) ? 1 : 0;
  }
  EXPECT_GT(redrawn, 0);
}

TEST(Periods, NewtonKeepsTheJumps) {
  const Formula exact = Formula::parse("x + sin(2*pi*(x + y)) / 8");
  const Mesh mesh = periodic(box(Shape::quadrilateral, 3), box_periods(2));
  Problem problem;  // Its flux is (1 + |e|^2) e, where e is the gradient's error.
  problem.domain([](auto x, auto, auto grad_u) {
    const double wave = pi / 4 * std::cos(2 * pi * (x[0] + x[1]));
    const auto miss = grad_u - Point{1 + wave, wave, 0};
    return Terms{(1 + dot(miss, miss)) * miss, 0.0};
  });
  problem.prescribe_jump("xmax", 1);
  for (const int steps : {1, 3}) {
    const Field u = solve(problem, Space(mesh, 10), {.newton = {.load_steps = steps}}).field;
    EXPECT_NEAR(u({1, 0.3}) - u({0, 0.3}), 1, 1e-12);
    EXPECT_NEAR(u({0.6, 0.3}) - u({0, 0}), exact({0.6, 0.3}), 1e-5);
  }
}

// Poiseuille's flow through a channel of one cell, driven by a jump in the pressure.
TEST(Periods, SeveralFieldsHaveTheirOwnJumps) {
  const Mesh mesh = periodic(box_mesh({Shape::triangle, {1, 2}}), box_periods(1));
  Problem flow(3);
  flow.domain<2, 1>(
      [](auto, auto, auto grad_u, auto, auto grad_p) {
        return std::tuple{Terms{grad_u, Vector{grad_p[0], grad_p[1]}}, Terms{0.0, grad_u[0][0] + grad_u[1][1]}};
      },
      {.linear = true});
  for (const int c : {0, 1}) flow.prescribe({"ymin", "ymax"}, 0.0, c);
  flow.prescribe_jump("xmax", -8, 2);
  flow.prescribe_zero_mean(2);
  const Field u = solve(flow, Space(mesh, 3, {.fields = {{"velocity", 2}, {"pressure", 1, 1}}})).field;
  EXPECT_NEAR(u({0.3, 0.5}, 0), 1, 1e-11);
  EXPECT_NEAR(u({0.25, 0.7}, 2), 2, 1e-11);
}

TEST(Periods, MultigridAgreesWithTheDirectSolver) {
  const Mesh mesh = periodic(box(Shape::hexahedron, 2), box_periods(3));
  Problem problem = poisson(Formula::parse("sin(2*pi*(x + y)) * cos(2*pi*z)"), mesh);
  problem.prescribe_jump("ymax", 1);
  const Space space(mesh, 4, {.polynomials = Polynomials::tensor});
  const Solution iterated = solve(problem, space, {.method = Method::multigrid});
  EXPECT_NEAR(iterated.energy, solve(problem, space, {.method = Method::direct}).energy, 1e-9);
  EXPECT_LT(iterated.iterations, 25);
}

TEST(Periods, BddcSolvesAThinSectorAndANearlyIncompressibleCell) {
  const Mesh plate = box_mesh({Shape::hexahedron, {3, 3, 1}, {}, {1, 1, 0.01}});
  for (const auto& [mesh, poisson] : {std::pair(periodic(plate, {test::quarter_turn}), 0.3),
                                      std::pair(periodic(box(Shape::tetrahedron, 1), box_periods(2)), 0.4999)}) {
    const Elasticity body{.material = {.young = 1.0, .poisson = poisson, .body_force = {0.0, Formula::parse("x"), 1.0}},
                          .boundaries = {{.on = poisson > 0.4 ? "zmin" : "xmax", .value = {0.0, 0.0, 0.0}}}};
    const Problem problem = make_problem(body, mesh);
    const double direct = solve(problem, Space(mesh, 4), {.method = Method::direct}).energy;
    EXPECT_NEAR(solve(problem, Space(mesh, 4), {.method = Method::bddc}).energy / direct, 1, 1e-7);
  }
}

TEST(Periods, ACellUnderShearCannotTurn) {
  const Mesh mesh = periodic(box(Shape::triangle, 2), box_periods(2));
  const Elasticity body{.model = Elasticity::Model::plane_strain, .material = {.young = 2.6, .poisson = 0.3}};
  Problem problem = make_problem(body, mesh);
  problem.prescribe_jump("ymax", 0.1, 0);
  const Solution solution = solve(problem, Space(mesh, 2));
  EXPECT_NEAR(solution.energy, 0.01, 1e-14);
  EXPECT_NEAR(solution.field.sample({0.3, 0.4}).gradients[0][1], 0.1, 1e-13);
  EXPECT_NEAR(boundary_flux("xmax", 1)(problem, solution.field), 0.1, 1e-13);
}

TEST(Periods, JumpsThatMakeNoSenseAreRefused) {
  const Mesh square = box(Shape::quadrilateral, 2), ring = periodic(square, box_periods(1));
  const Mesh quarter = periodic(square, {test::quarter_turn});
  const auto refuses = [](const Mesh& mesh, const Selection& on, const std::string& words) {
    Problem problem = make_problem(ScalarEquation{.material = {.reaction = 1.0}}, mesh);
    problem.prescribe_jump(on, 1);
    return test::is_refused([&] { solve(problem, Space(mesh, 2)); }, words);
  };
  EXPECT_TRUE(refuses(square, "xmax", "where the mesh is not periodic"));
  EXPECT_TRUE(refuses(ring, "ymax", "where the mesh is not periodic"));
  EXPECT_TRUE(refuses(ring, {"xmin", "xmax"}, "both sides of a period"));
  EXPECT_TRUE(refuses(quarter, "xmin", "contradict each other at (0, 0)"));

  Problem pair(2);
  pair.domain<2>([](auto, auto u, auto grad_u) { return Terms{grad_u, u}; }, {.linear = true});
  EXPECT_TRUE(test::is_refused([&] { solve(pair, Space(quarter, 2)); }, "set_vector()"));
}

// As on a mesh whose links only make two sides alike.
TEST(Periods, ChangeNothingWhereBothSidesAreGivenValues) {
  const Mesh square = box(Shape::triangle, 2), quarter = periodic(square, {test::quarter_turn});
  const Formula value = Formula::parse("exp(x - 2*y)");
  Problem pair(2);
  pair.domain<2>([](auto, auto u, auto grad_u) { return Terms{grad_u, u}; }, {.linear = true});
  pair.prescribe("*", value);
  EXPECT_NEAR(solve(pair, Space(quarter, 3)).energy, solve(pair, Space(square, 3)).energy, 1e-10);

  const Problem scalar = samples::poisson(value);
  const Result result = adapt(scalar, Space(quarter, 2), {.tolerance = 1e-4, .certify = true});
  EXPECT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_LT(error_of(scalar, result.solution, {value}), 1e-4);
}

}  // namespace
}  // namespace lobatto
