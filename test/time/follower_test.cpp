#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>

#include <lobatto/physics/scalar.hpp>
#include <lobatto/space/interpolate.hpp>
#include <lobatto/time/evolve.hpp>
#include <support/samples.hpp>

namespace lobatto {
namespace {

constexpr double pi = std::numbers::pi;

Formula f(const char* text) { return Formula::parse(text); }

Result run(ScalarEquation equation, const Space& space, const Coefficient& initial, TimeOptions options) {
  if (equation.exact) {
    equation.boundaries = {{"*", *equation.exact}};
    options.adapt.exact = {*equation.exact};
  }
  return evolve(make_problem(equation, space.mesh()), make_mass(equation, space.mesh()), space, {initial}, options);
}

TimeOptions within(double end, double tolerance, Strategy strategy = Strategy::hp) {
  return {.end = end, .tolerance = tolerance, .adapt = {.strategy = strategy, .tolerance = tolerance}};
}

double worst_error(const Result& result) {
  double worst = 0;
  for (const Step& step : result.steps) worst = std::max(worst, step.error.value().energy.relative);
  return worst;
}

TEST(Follower, RefinesAheadOfAPeakAndCoarsensBehindIt) {
  const Formula peak = f("exp(-400 * (x - 0.15 - 0.7*t)^2)");
  for (const auto& [strategy, cells] :
       {std::pair(Strategy::h, 3), std::pair(Strategy::p, 16), std::pair(Strategy::hp, 3)}) {
    const Result result = run({.material = {.exact_source = true}, .exact = peak},
                              Space(samples::box(Shape::line, cells), 3), peak, within(1, 2e-3, strategy));
    EXPECT_EQ(result.status, Status::converged) << result.reason;
    EXPECT_LT(worst_error(result), 4e-3);
    GlobalId early = 0;
    for (const Step& step : result.steps) early = std::max(early, step.time < 0.2 ? step.dofs : 0);
    EXPECT_LE(result.steps.back().dofs, 1.4 * static_cast<double>(early));
  }
}

TEST(Follower, QuenchesAPlate) {
  const Result result =
      run({.boundaries = {{"*", 0.0}}}, Space(samples::box(Shape::quadrilateral, 2), 2), 1.0, within(0.1, 1e-2));
  const double series = 4 / pi * (std::exp(-0.1 * pi * pi) - std::exp(-0.9 * pi * pi) / 3);
  EXPECT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_NEAR(result.solution({0.5, 0.5}), series * series, 2e-3);
  EXPECT_LT(result.steps.back().dofs, result.steps[0].dofs / 2);
}

TEST(Follower, KeepsTheHeatOfRoughInitialValues) {
  const Space space(samples::box(Shape::line, 3), 2);
  const Result spot = run({}, space, f("exp(-1e6 * (x - 0.4321)^2)"), within(2, 1e-3));
  EXPECT_NEAR(spot.solution({0.9}) / (1e-3 * std::sqrt(pi)), 1, 1e-3);
  // The heat is the integral of u + u^3 / 3.
  const double u = run({.material = {.capacity = f("1 + u^2")}}, space, f("x < 0.4"), within(3, 1e-4)).solution({0.9});
  EXPECT_NEAR(u + u * u * u / 3, 0.4 * 4 / 3, 1e-4);
}

TEST(Follower, TellsWhenErrorsGrow) {
  // Ahead of a front of Fisher's equation, any error grows like exp(t).
  const Formula front = f("(1 + exp((x - 20) / sqrt(6) - 5*t/6))^-2");
  const Space space(box_mesh({Shape::line, {10}, {0}, {100}}), 2);
  for (const double end : {1.0, 6.0, 12.0}) {
    const Result result =
        run({.material = {.source = f("u * (1 - u)")}, .exact = front}, space, front, within(end, 1e-4));
    if (end == 1) {
      EXPECT_EQ(result.status, Status::converged) << result.reason;
    }
    EXPECT_TRUE(result.status == Status::limit || worst_error(result) < 2.5e-4) << end;
  }
}

TEST(Follower, GoesOnAtALimitAndSaysSo) {
  const Formula peak = f("exp(-400 * (x - 0.3 - 0.2*t)^2)");
  TimeOptions options = within(1, 1e-4);
  options.adapt.max_dofs = 15;
  const Result result =
      run({.material = {.exact_source = true}, .exact = peak}, Space(samples::box(Shape::line, 3), 2), peak, options);
  EXPECT_EQ(result.status, Status::limit);
  EXPECT_EQ(result.steps.back().time, 1);
  EXPECT_NE(result.reason.find("max_dofs"), std::string::npos) << result.reason;
}

TEST(Follower, ContinuesARunAndCarriesItsFields) {
  const Mesh mesh = samples::box(Shape::triangle, 2);
  const Formula exact = f("exp(-20 * ((x - t)^2 + y^2))"), capacity = f("1 + x*y");
  const ScalarEquation equation{
      .material = {.exact_source = true, .capacity = capacity}, .boundaries = {{"*", exact}}, .exact = exact};
  const Field given = interpolate(Space(mesh, 2), {capacity});
  const Problem mass = make_mass({.material = {.capacity = given}}, mesh);
  Problem problem = make_problem(equation, mesh);
  problem.carry(given);

  TimeOptions options = within(0.6, 1e-2, Strategy::h);
  options.adapt.exact = {exact};
  options.adapt.on_step = [](const Result& result) { return result.steps.back().time < 0.3; };
  const Result half = evolve(problem, mass, Space(mesh, 3), {exact}, options);
  EXPECT_EQ(half.status, Status::interrupted);
  options.adapt.on_step = nullptr;
  options.adapt.history = half.steps;
  const Result whole = evolve(problem, mass, half.solution, options);
  EXPECT_EQ(whole.status, Status::converged) << whole.reason;
  EXPECT_LT(worst_error(whole), 2e-2);
  EXPECT_TRUE(whole.problem.carried().at(0).mesh() == whole.solution.mesh());
  EXPECT_NEAR(whole.problem.carried()[0]({0.5, 0.1}), 1.05, 1e-9);
}

}  // namespace
}  // namespace lobatto
