#include <lobatto/adapt/adapt.hpp>
#include <lobatto/estimate/goal.hpp>
#include <support/samples.hpp>

#include "physics/bodies.hpp"

namespace lobatto::testing {
namespace {

/// Adapts for the goal. At every step but the coarsest the estimate must cover the error.
void expect_goal(const Problem& problem, const Mesh& mesh, const Functional& goal, double exact) {
  AdaptOptions options{.tolerance = 1e-6, .max_degree = 14, .estimator = goal_estimator(goal)};
  options.on_step = [&](const Result& result) {
    const Magnitude estimate = *result.steps.back().estimate;
    const double error = std::abs(goal(result.problem, result.solution) - exact);
    EXPECT_TRUE(estimate.relative > 1e-2 || error <= 1.5 * estimate.absolute + 1e-12)
        << error << " " << estimate.absolute;
    return true;
  };
  const Result result = adapt(problem, Space(mesh, 2), options);
  EXPECT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_NEAR(goal(result.problem, result.solution) / exact, 1, 1e-6);
}

TEST(Goal, ScalarOutputsWithConvectionAndPrescribedValues) {
  const Mesh mesh = samples::box(Shape::triangle, 3);
  ScalarEquation equation{{.velocity = {5.0, 2.0}, .exact_source = true}};
  equation.exact = formula("exp(2*x)*sin(3*y)");
  equation.boundaries = {{{"xmin", "xmax"}, *equation.exact}, {.on = {"ymin", "ymax"}, .exact_flux = true}};
  const Problem problem = make_problem(equation, mesh);
  expect_goal(problem, mesh, point_value({0.4, 0.5}), std::exp(0.8) * std::sin(1.5));
  expect_goal(problem, mesh, boundary_flux("xmin"), -2 * (1 - std::cos(3)) / 3);
}

TEST(Goal, AStressAndADisplacementOfAFloatingBody) {
  const Mesh mesh = box_mesh({Shape::quadrilateral, {3, 3}, {-1, -1}, {1, 1}});
  Elasticity body{Model::plane_stress, {.young = 1.0, .poisson = 0.0, .exact_body_force = true}};
  body.exact = {formula("sin(2*x)*cos(y)"), formula("sinh(y)*cos(x)")};
  body.boundaries = {{.on = "*", .exact_traction = true}};
  const Problem problem = make_problem(body, mesh);
  expect_goal(problem, mesh, stress(body, {0.5, 0.5}, 0, 0), 2 * std::cos(1) * std::cos(0.5));
  expect_goal(problem, mesh, point_value({1, 0}), std::sin(2));
}

TEST(Goal, ANonlinearFunctionalOfANonlinearProblem) {
  const Mesh mesh = samples::box(Shape::triangle, 2);
  Problem problem;  // u + u^2 / 2 is harmonic.
  problem.domain([](auto, auto u, auto grad_u) { return Terms{(1 + u) * grad_u, 0.0}; });
  problem.prescribe("*", formula("sqrt(1 + exp(x)*cos(y)) - 1"));
  expect_goal(problem, mesh, over_cells("*", [](auto, auto u, auto) { return (1 + u) * (1 + u); }),
              1 + (std::exp(1) - 1) * std::sin(1));
}

}  // namespace
}  // namespace lobatto::testing
