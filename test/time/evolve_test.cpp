#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>

#include <lobatto/algebra/krylov/krylov.hpp>
#include <lobatto/assembly/assemble.hpp>
#include <lobatto/physics/scalar.hpp>
#include <lobatto/space/interpolate.hpp>
#include <lobatto/time/evolve.hpp>
#include <support/refusal.hpp>
#include <support/samples.hpp>

namespace lobatto {
namespace {

constexpr double pi = std::numbers::pi;

Formula f(const char* text) { return Formula::parse(text); }

Result run(const ScalarEquation& equation, const Space& space, const Coefficient& initial, const TimeOptions& options) {
  return evolve(make_problem(equation, space.mesh()), make_mass(equation, space.mesh()), space, {initial}, options);
}

/// With the source and the values of a solution, whose true error each step records.
Result run(ScalarEquation::Material material, const Formula& exact, const Space& space, TimeOptions options) {
  material.exact_source = true;
  options.adapt.exact = {exact};
  return run({.material = material, .boundaries = {{"*", exact}}, .exact = exact}, space, exact, options);
}

double worst_error(const Result& result) {
  double worst = 0;
  for (const Step& step : result.steps) worst = std::max(worst, step.error.value().h1.relative);
  return worst;
}

TEST(Evolve, IsExactForQuadraticsInSpaceAndTime) {
  const Formula exact = f("(1 + t + t^2) * (1 + x^2 - x*y) + t*z");
  for (const Shape shape : samples::shapes) {
    const Space space = samples::random_space(samples::box(shape, 2), 2, 3, 7);
    const Result result = run({.velocity = std::vector<Coefficient>(space.mesh().dimension(), 1.0), .capacity = 3.0},
                              exact, space, {.tolerance = 0, .step = 0.25});
    EXPECT_EQ(result.status, Status::solved);
    EXPECT_EQ(result.steps.size(), 4);
    EXPECT_LT(worst_error(result), 1e-7) << to_string(shape);
  }
}

TEST(Evolve, ConvergesAtTheOrderOfEachScheme) {
  const Space space(samples::box(Shape::line, 3), 2);
  const ScalarEquation decay{.material = {.diffusion = {1e-3}, .reaction = f("u * (1 + t)")}};
  for (const auto& [type, order] :
       {std::pair("arkimex", 4), std::pair("beuler", 1), std::pair("cn", 2), std::pair("theta", 2), std::pair("bdf", 2),
        std::pair("rosw", 3), std::pair("rk", 3)}) {
    const detail::ScopedOption option("", "-ts_type", type);
    const auto error = [&](double step) {
      TimeOptions options{.tolerance = 0, .step = step};
      options.adapt.solve.newton.tolerance = 1e-12;
      return run(decay, space, 1.0, options).solution({0.4}) - 1 / 2.5;
    };
    EXPECT_NEAR(std::log2(error(1.0 / 16) / error(1.0 / 32)), order, 0.35) << type;
  }
}

TEST(Evolve, MeetsItsToleranceWithOneMatrixOrMany) {
  const Formula exact = f("(2 + sin(6*t)) * (1 + x^2) + y * cos(9*t)");
  const Space space(samples::box(Shape::triangle, 2), 4);
  for (const ScalarEquation::Material& material : {ScalarEquation::Material{},
                                                   {.diffusion = {f("1 + x*t^2")}, .capacity = f("2 + cos(5*t)")},
                                                   {.diffusion = {f("1 + u^2")}, .capacity = f("1 + u^2")}})
    for (const double tolerance : {1e-3, 1e-5}) {
      const Result result = run(material, exact, space, {.tolerance = tolerance});
      EXPECT_LT(worst_error(result), tolerance);
      EXPECT_GT(worst_error(result), 1e-3 * tolerance);
      for (const Step& step : result.steps) EXPECT_LE(step.time_error.value(), tolerance);
    }
}

TEST(Evolve, SolvesOnceForEachStageOfALinearProblem) {
  const Result result = run({}, f("sin(t + x) * y"), Space(samples::box(Shape::triangle, 3), 3),
                            {.tolerance = 0, .step = 0.1, .times = {0.25}});
  EXPECT_EQ(result.steps.size(), 3 + 8);
  EXPECT_EQ(result.steps[2].time, 0.25);
  EXPECT_EQ(result.steps.back().iterations, 5);
}

TEST(Evolve, MissesNoPulse) {
  const Space space(samples::box(Shape::line, 3), 4);
  for (const auto& [source, heat] :
       {std::pair("exp(-((t - 7.3) / 0.01)^2)", 0.01 * std::sqrt(pi)), std::pair("x * (t > 2) * (t < 2.0001)", 0.5e-4),
        std::pair("exp(-x - 1e4 * (t - 3)^2)", 0.01 * std::sqrt(pi) * (1 - std::exp(-1))),
        std::pair("(abs(t - 4.321) <= 1e-5)", 2e-5), std::pair("floor(t) - 4", 5.0)}) {
    const Result result = run({.material = {.source = f(source)}}, space, 0.0, {.end = 10});
    EXPECT_NEAR(result.solution({0.2}) / heat, 1, 1e-4) << source;
  }
}

TEST(Evolve, TakesAJumpThatNoFormulaShows) {
  const Coefficient value = [](const Point&, double t) { return t > 0.3 ? 1.0 : 0.0; };
  const Result result = run({.boundaries = {{"*", value}}}, Space(samples::box(Shape::line, 4), 6), 0.0, {.end = 0.5});
  EXPECT_NEAR(result.solution({0.5}), 1 - 4 / pi * std::exp(-0.2 * pi * pi), 1e-4);
}

TEST(Evolve, ReturnsAProblemThatTheSolutionSolves) {
  // With u = t + x^2 / 2, the heat that enters is the volume.
  const Result result = run({}, f("t + x^2 / 2"), Space(samples::box(Shape::line, 3), 2), {});
  const std::vector<double> forces = residual(result.problem, result.solution);
  const Mesh& mesh = result.solution.mesh();
  for (Index vertex = 0; vertex < mesh.first_entity(1); ++vertex)
    EXPECT_NEAR(forces[vertex], mesh.position(vertex)[0] == 1 ? 1 : 0, 1e-8);
}

TEST(Evolve, StopsWhereTheSolutionBlowsUp) {
  const Result result =
      run({.material = {.source = f("u^2")}}, Space(samples::box(Shape::line, 3), 1), 1.0, {.end = 2});
  EXPECT_EQ(result.status, Status::limit);
  EXPECT_NEAR(result.steps.back().time, 1, 5e-3);
  EXPECT_NE(result.reason.find("blow up"), std::string::npos);
}

TEST(Evolve, FollowsAFlowWhosePressureHasNoMass) {
  // u = sin(3 t) (y^2, x^2) and p = cos(3 t) (x - 1/2).
  Problem flow(3), mass(3);
  flow.domain<2, 1>(
      [](auto x, auto, auto grad_u, auto p, auto) {
        return std::tuple{Terms{grad_u - p * identity, Vector{-x.coefficient(0), -x.coefficient(1)}},
                          Terms{0.0, -trace(grad_u)}};
      },
      {{f("3*cos(3*t)*y^2 - 2*sin(3*t) + cos(3*t)"), f("3*cos(3*t)*x^2 - 2*sin(3*t)")}, true, true});
  mass.domain<2, 1>(
      [](auto, auto u, auto, auto, auto) {
        return std::tuple{Terms{0.0, u}, Terms{0.0, 0.0}};
      },
      {.constant_tangent = true});
  flow.prescribe("*", f("sin(3*t) * y^2"), 0);
  flow.prescribe("*", f("sin(3*t) * x^2"), 1);
  flow.prescribe_zero_mean(2);
  const Space space(samples::box(Shape::triangle, 3), 2,
                    {.fields = {{"velocity", 2}, {.name = "pressure", .lower_by = 1}}});
  for (const Strategy strategy : {Strategy::none, Strategy::p}) {
    const Result result = evolve(flow, mass, space, {f("sin(3*t) * y^2"), f("sin(3*t) * x^2"), 0.0},
                                 {.start = 0.5, .end = 0.7, .adapt = {.strategy = strategy, .tolerance = 1e-3}});
    EXPECT_EQ(result.status, strategy == Strategy::p ? Status::converged : Status::solved) << result.reason;
    EXPECT_NEAR(result.solution({0.3, 0.6}, 0), 0.36 * std::sin(2.1), 1e-4);
    EXPECT_NEAR(result.solution({0.1, 0.6}, 2), -0.4 * std::cos(2.1), 1e-4);
  }
}

TEST(Evolve, RefusesBadOptions) {
  const Space space(samples::box(Shape::line, 3), 1);
  const auto refuses = [&](const TimeOptions& options, const char* words) {
    return test::is_refused([&] { run(ScalarEquation{}, space, 0.0, options); }, words);
  };
  EXPECT_TRUE(refuses({.end = 0}, "after the start"));
  EXPECT_TRUE(refuses({.tolerance = 0}, "give their length"));
  EXPECT_TRUE(refuses({.tolerance = -1}, "tolerance in time"));
  EXPECT_TRUE(refuses({.step = -1}, "step is -1"));
  EXPECT_TRUE(refuses({.adapt = {.certify = true}}, "bound"));
  EXPECT_TRUE(test::is_refused([&] { evolve(samples::poisson(1.0), Problem(), space, {0.0}); }, "mass has no term"));
  EXPECT_TRUE(test::is_refused([&] { run({.material = {.diffusion = {f("0.5 - t")}}}, space, 1.0, {}); }, "from t ="));
}

}  // namespace
}  // namespace lobatto
