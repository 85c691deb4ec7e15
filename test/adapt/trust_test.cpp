// "Converged" is true, for each kind of error that a first reading misses.

#include <numbers>

#include <lobatto/adapt/modes.hpp>
#include <lobatto/estimate/goal.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <support/samples.hpp>

#include "physics/bodies.hpp"

namespace lobatto::testing {
namespace {

/// The run converges, and its last estimate is close to the true error.
void expect_true_convergence(const Problem& problem, const Space& start, const char* exact, AdaptOptions options) {
  options.exact = {formula(exact)};
  const Result result = adapt(problem, start, options);
  ASSERT_EQ(result.status, Status::converged) << exact << ": " << result.reason;
  const double error = result.steps.back().error->energy.relative;
  EXPECT_LE(error, 1.25 * options.tolerance) << exact;
  if (error < 1e-11) return;
  EXPECT_GE(result.steps.back().estimate->relative, 0.8 * error) << exact;
  EXPECT_LE(result.steps.back().estimate->relative, 1.5 * error) << exact;
}

void expect_true_convergence(const char* exact, const Mesh& mesh, const AdaptOptions& options) {
  expect_true_convergence(samples::poisson(formula(exact)), Space(mesh, 2), exact, options);
}

TEST(Trust, NearAResonance) {
  const char* const exact = "sin(pi*x)*sin(pi*y)";
  const Mesh mesh = samples::box(Shape::triangle, 4);
  ScalarEquation equation{{.reaction = 1e-4 - 2 * pi * pi, .exact_source = true}};
  equation.exact = formula(exact);
  equation.boundaries = {{"*", 0.0}};
  expect_true_convergence(make_problem(equation, mesh), Space(mesh, 3), exact, {.tolerance = 1e-2});
}

TEST(Trust, TheTailOfASingularityCountsWithEveryStrategy) {
  expect_true_convergence("x^0.6", samples::box(Shape::line, 3), {.strategy = Strategy::hp, .tolerance = 3e-2});
  const char* const corner = "(x^2 + y^2)^0.15*sin(0.3*atan2(y, x))";
  for (const auto& [strategy, tolerance] : {std::pair{Strategy::p, 0.3}, {Strategy::h, 5e-2}, {Strategy::hp, 1e-2}})
    expect_true_convergence(corner, samples::box(Shape::triangle, 2), {.strategy = strategy, .tolerance = tolerance});
}

TEST(Trust, ACallersEstimatorThatWrapsTheEstimateIsAsGood) {
  const auto wrapped = [](const Problem& problem, const Field& u) { return estimate(problem, u); };
  expect_true_convergence("x^0.6", samples::box(Shape::line, 3),
                          {.strategy = Strategy::hp, .tolerance = 5e-2, .estimator = wrapped});
}

TEST(Trust, APeakBetweenTheQuadraturePointsIsFound) {
  const char* const peak = "x + exp(-1e5*((x - 0.3)^2 + (y - 0.3)^2))";
  const Mesh mesh = samples::box(Shape::quadrilateral, 2);
  expect_true_convergence(peak, mesh, {.strategy = Strategy::hp, .tolerance = 3e-2});
  EXPECT_EQ(adapt(samples::poisson(formula(peak)), Space(mesh, 2), {.tolerance = 3e-2}).status, Status::limit);
}

// The dual solution is zero in one cell: all of the error is in the load that the flux itself holds.
TEST(Trust, AFluxBesideAPeakBetweenTheQuadraturePoints) {
  const Problem problem = samples::poisson(Formula::parse("x + exp(-4010*(x - 0.227)^2)"));
  const Functional flux = boundary_flux("xmax");
  const Result result = adapt(problem, Space(samples::box(Shape::line, 1), 2),
                              {.strategy = Strategy::hp, .tolerance = 1e-4, .estimator = goal_estimator(flux)});
  EXPECT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_NEAR(flux(result.problem, result.solution), 1, 1.25e-4);
}

// No vertex is free, so only the higher modes feel what quadrature gets wrong of the front.
TEST(Trust, AnIntegralAcrossAFrontThatQuadratureGetsWrong) {
  const Problem problem = samples::poisson(Formula::parse("(2*x + tanh(26.6*(x - 0.65)))*sin(0.534*y + 0.37)"));
  const Functional integral = cell_integral("*");
  for (const Strategy strategy : {Strategy::p, Strategy::hp}) {
    const Result result = adapt(problem, Space(box_mesh({Shape::quadrilateral, {1, 4}}), 2),
                                {.strategy = strategy, .tolerance = 1e-2, .estimator = goal_estimator(integral)});
    const double error = std::abs(integral(result.problem, result.solution) / 0.41142126 - 1);
    EXPECT_EQ(result.status == Status::converged, error < 1.25e-2) << error;
    EXPECT_TRUE(strategy == Strategy::p || result.status == Status::converged);
  }
}

TEST(Trust, APeakThatEachDegreeIntegratesDifferentlyIsCut) {
  Problem problem;
  problem.domain(
      [](auto x, auto, auto g) {
        return Terms{g, -x.coefficient(0)};
      },
      {{Formula::parse("exp(-((x - 0.3137)/1e-4)^2)/(1e-4*sqrt(pi))")}, true});
  problem.prescribe("*", 0.0);
  const Result result = adapt(problem, Space(samples::box(Shape::line, 2), 2), {Strategy::hp, 1e-3});
  EXPECT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_NEAR(result.solution({0.75}), 0.3137 / 4, 3e-4);
}

TEST(Trust, AThinRingBetweenTheQuadraturePointsIsFound) {
  const Formula exact = formula("x + 1e-3*exp(-1e10*(sqrt((x - 0.5)^2 + (y - 0.45)^2) - 0.3)^2)");
  const Problem problem = samples::poisson(exact);
  const double error = std::sqrt(0.6 * pi * 0.1 * std::sqrt(pi / 2));
  for (const Shape shape : {Shape::triangle, Shape::quadrilateral}) {
    for (const int divisions : {1, 2}) {
      const Field u = solve(problem, Space(samples::box(shape, divisions), 2)).field;
      // Only a sample of the ring is followed, which gives its order of magnitude.
      EXPECT_LT(std::abs(std::log(error_norms(problem, u, {exact}).energy.absolute / error)), 1) << divisions;
      EXPECT_GT(estimate(problem, u).error.absolute, 0.5 * error) << divisions;
    }
  }
}

TEST(Trust, ALoadOrAValueThatQuadratureMissesIsFound) {
  const Mesh mesh = samples::box(Shape::quadrilateral, 2);
  const Formula bump = formula("exp(-1e8*(y - 0.3)^2)");
  for (const bool is_value : {false, true}) {
    ScalarEquation equation;
    equation.boundaries = {{"xmin", 0.0}, {.on = "xmax", .flux = 1.0 + 1e4 * bump}};
    if (is_value) equation.boundaries[1] = {"xmax", 1.0 + bump};
    const Problem problem = make_problem(equation, mesh);
    const Field u = solve(problem, Space(mesh, 2)).field;
    ASSERT_NEAR(u({1, 0.5}), 1, 1e-9);
    EXPECT_GT(estimate(problem, u).error.relative, 0.5) << is_value;
  }
}

TEST(Trust, AJumpOfTheMaterialInsideACellCounts) {
  const Mesh line = samples::box(Shape::line, 2);
  ScalarEquation equation{{.diffusion = {formula("if(x < 0.503, 1, 100)")}}};
  equation.boundaries = {{"xmin", 0.0}, {"xmax", 0.50797}};
  const Problem problem = make_problem(equation, line);
  const Field u = solve(problem, Space(line, 1)).field;
  const double error = error_norms(problem, u, {formula("if(x < 0.503, x, 0.503 + (x - 0.503)/100)")}).energy.absolute;
  EXPECT_NEAR(estimate(problem, u).error.absolute / error, 1, 0.1);

  // Along the layers the solution is linear, and a jump does no harm.
  const Mesh square = samples::box(Shape::quadrilateral, 2);
  equation.boundaries = {{"ymin", 0.0}, {"ymax", 1.0}};
  EXPECT_EQ(adapt(make_problem(equation, square), Space(square, 1)).steps.size(), 1U);
}

TEST(Trust, AWeakComponentIsAsAccurateAsAStrongOne) {
  Problem problem(2);
  problem.domain<2>(
      [](auto x, auto, auto grad_u) {
        return Terms{grad_u, Vector<double, 2>{-2.0, -1e-7 * 144 * std::sin(12 * x[0])}};
      },
      {.linear = true});
  problem.prescribe("*", 0.0, 0);
  problem.prescribe("*", formula("1e-7*sin(12*x)"), 1);
  const Result result = adapt(problem, Space(samples::box(Shape::line, 4), 2), {.tolerance = 1e-4});
  EXPECT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_NEAR(result.solution({0.4}, 1), 1e-7 * std::sin(4.8), 1e-11);
}

TEST(Trust, AUniformTemperatureDoesNotLoosenTheTolerance) {
  const Mesh mesh = samples::box(Shape::quadrilateral, 2);
  const auto last_step = [&](const char* temperature) {
    Elasticity body{Model::plane_stress, {.young = 1e5, .poisson = 0.3}};
    body.material.expansion = 1e-5;
    body.material.temperature = formula(temperature);
    const Result result = adapt(make_problem(body, mesh), Space(mesh, 2), {.tolerance = 1e-2});
    EXPECT_EQ(result.status, Status::converged) << temperature;
    return result.steps.back();
  };
  const Step cold = last_step("100*x^4"), warm = last_step("5000 + 100*x^4");
  EXPECT_EQ(warm.dofs, cold.dofs);
  EXPECT_NEAR(warm.estimate->relative / cold.estimate->relative, 1, 1e-3);
  EXPECT_EQ(last_step("5000").estimate->relative, 0);
}

TEST(Trust, AConstantOrZeroSolutionConvergesAtOnce) {
  for (const double value : {0.0, 300.0}) {
    const Result result = adapt(samples::poisson(value), Space(samples::box(Shape::triangle, 3), 2),
                                {.strategy = Strategy::hp, .tolerance = 1e-8});
    EXPECT_EQ(result.status, Status::converged) << value;
    EXPECT_EQ(result.steps.size(), 1U) << value;
  }
}

TEST(Trust, RoundOffThatLimitsTheAccuracyIsNamed) {
  const Result result = adapt(samples::poisson(formula("1e9 + sin(3*x)")), Space(samples::box(Shape::line, 3), 2),
                              {.strategy = Strategy::hp, .tolerance = 1e-10});
  EXPECT_EQ(result.status, Status::limit);
  EXPECT_NE(result.reason.find("round-off"), std::string::npos) << result.reason;
}

/// A strip of 2000 x 1, clamped at both ends.
struct Strip {
  Mesh mesh = box_mesh({Shape::quadrilateral, {10, 1}, {0, 0}, {2000, 1}});
  Elasticity body{Model::plane_stress, {.young = 12.0, .poisson = 0.0, .density = 1.0}};

  Strip() { body.boundaries = {{.on = {"xmin", "xmax"}, .value = {0.0, 0.0}}}; }
};

TEST(Trust, TheLowestModeOfASlenderStrip) {
  const Strip strip;
  Modes modes;
  const Result result = adapt_modes(make_problem(strip.body, strip.mesh), make_mass(strip.body, strip.mesh),
                                    Space(strip.mesh, 2), 1, modes, {.tolerance = 1e-2});
  EXPECT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_NEAR(modes.eigenvalues[0] / std::pow(4.730040745 / 2000, 4), 1, 1.6e-4);  // Euler and Bernoulli.
}

TEST(Trust, SeveralGoalsOnASlenderStrip) {
  Strip strip;
  strip.body.material.body_force = {0.0, -384 / std::pow(2000, 4)};
  const std::vector goals{point_value({1000, 0.5}, 1), point_value({500, 0.5}, 1)};
  const Result result = adapt(make_problem(strip.body, strip.mesh), Space(strip.mesh, 2),
                              {.tolerance = 1e-3, .estimator = goal_estimator(goals)});
  EXPECT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_EQ(result.goal_errors.size(), 2U);
  EXPECT_NEAR(goals[0](result.problem, result.solution), -1, 1.25e-3);
  EXPECT_NEAR(goals[1](result.problem, result.solution) / (-9.0 / 16), 1, 1.25e-3);
}

// The mode that varies along y alone is in the space, so its residual vanishes. The lower one in x is far too stiff.
TEST(Trust, AModeWithOthersCloseAboveIt) {
  Problem mass;
  mass.domain([](auto, auto u, auto) { return Terms{0.0, u}; }, {.linear = true});
  Modes modes;
  const Result result =
      adapt_modes(samples::poisson(0), mass, Space(box_mesh({Shape::triangle, {1, 3}, {}, {10.6, 1}}), 2), 3, modes,
                  {.tolerance = 1e-2, .minimise = Minimise::unknowns});
  const double third = std::pow(std::numbers::pi, 2) * (1 + std::pow(3 / 10.6, 2));
  EXPECT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_LT(std::sqrt(modes.eigenvalues[2] / third - 1), 1.25e-2);
}

TEST(Trust, AModeThatTheSpaceIsTooPoorForIsNotPassedOver) {
  const Mesh mesh = box_mesh({Shape::quadrilateral, {1, 12}, {0, 0}, {1.05, 1}});
  const ScalarEquation membrane;
  Modes modes;
  const Result result = adapt_modes(make_problem(membrane, mesh), make_mass(membrane, mesh), Space(mesh, 2), 2, modes,
                                    {.tolerance = 1e-2});
  EXPECT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_NEAR(modes.eigenvalues[1] / std::pow(pi / 1.05, 2), 1, 1.6e-4);
}

}  // namespace
}  // namespace lobatto::testing
