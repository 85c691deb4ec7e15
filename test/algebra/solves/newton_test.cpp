#include <gtest/gtest.h>

#include <algorithm>

#include <lobatto/algebra/solve.hpp>
#include <lobatto/estimate/error_norms.hpp>
#include <lobatto/physics/scalar.hpp>
#include <support/refusal.hpp>
#include <support/samples.hpp>

namespace lobatto {
namespace {

/// A Neo-Hooke solid in plane strain, clamped on xmin.
Problem rubber() {
  Problem problem(2);
  problem.domain<2>([](auto, auto, auto g) {
    const double mu = 1, lambda = 2;
    const auto a = 1 + g[0][0], b = g[0][1], c = g[1][0], d = 1 + g[1][1];
    const auto volume = a * d - b * c, factor = (lambda * log(volume) - mu) / volume;
    auto stress = 0.0 * g;
    stress[0][0] = mu * a + factor * d;
    stress[0][1] = mu * b - factor * c;
    stress[1][0] = mu * c - factor * b;
    stress[1][1] = mu * d + factor * a;
    return Terms{stress, 0.0};
  });
  problem.prescribe("xmin", 0.0);
  return problem;
}

TEST(Newton, BendsARubberBeamInFullSteps) {
  // With P L^2 / EI = 2, the tip of an elastica sinks by 0.49346 L and draws back by 0.16064 L.
  const double length = 40, force = 2 * (3.0 / 12) / (length * length);
  const Space space(box_mesh({Shape::quadrilateral, {10, 1}, {0, 0}, {length, 1}}), 5);
  Problem problem = rubber();
  problem.boundary<2>("xmax", [=](auto, auto, auto) { return Terms{0.0, Vector<double, 2>{0, force}}; });
  for (const int steps : {1, 2, 4, 10}) {
    const Solution bent = solve(problem, space, {.newton = {.load_steps = steps}});
    EXPECT_NEAR(bent.field({length, 0.5}, 1) / length, -0.49346, 2e-3) << steps;
    EXPECT_NEAR(bent.field({length, 0.5}, 0) / length, -0.16064, 2e-3) << steps;
    const Solution full = solve(problem, space, {.newton = {.load_steps = steps, .line_search = LineSearch::none}});
    EXPECT_LE(bent.newton_residuals.size(), full.newton_residuals.size() + 10)
        << steps;  // One attempt may be given up.
  }
}

TEST(Newton, CompressesInAsFewStepsOnEveryMesh) {
  Problem problem = rubber();
  problem.prescribe("xmax", -0.025, 0);
  for (const int cells : {4, 64, 256}) {
    const Solution pressed = solve(problem, Space(box_mesh({Shape::quadrilateral, {cells, 2}}), 2));
    EXPECT_LE(pressed.newton_residuals.size(), 5) << cells;
    EXPECT_NEAR(pressed.field({0.5, 0.5}, 0), -0.0125, 1e-3);
  }
}

TEST(Newton, FindsWhatFullStepsMiss) {
  // Full steps on atan(u - 10) = 0 go ever further astray.
  Problem problem;
  problem.domain([](auto, auto u, auto g) { return Terms{g, atan(u - 10)}; });
  const Space space(samples::box(Shape::line, 3), 2);
  EXPECT_THROW(solve(problem, space, {.newton = {.line_search = LineSearch::none}}), NumericalError);
  EXPECT_NEAR(solve(problem, space).field({0.3}), 10, 1e-9);
  // Four iterations are enough only for small load steps.
  Problem stiffening;
  stiffening.domain([](auto, auto u, auto g) { return Terms{g, u + u * u * u - 10}; });
  EXPECT_NEAR(solve(stiffening, space, {.newton = {.max_iterations = 4}}).field({0.3}), 2, 1e-9);
}

TEST(Newton, TellsHowFarTheLoadCanGo) {
  // Bratu's problem has no solution beyond a factor of 3.5138.
  Problem problem;
  problem.domain([](auto, auto u, auto g) { return Terms{g, -5 * exp(u)}; });
  problem.prescribe("*", 0.0);
  try {
    solve(problem, Space(samples::box(Shape::line, 3), 4));
    ADD_FAILURE() << "no error";
  } catch (const NumericalError& error) {
    EXPECT_NE(std::string(error.what()).find("limit point"), std::string::npos) << error.what();
  }
  EXPECT_TRUE(test::is_refused(
      [&] { solve(problem, Space(samples::box(Shape::line, 3), 1), {.newton = {.load_steps = 0}}); }, "load_steps"));
}

TEST(Newton, SolvesAScalarEquationWithUInItsFormulas) {
  const Formula exact = Formula::parse("1 + x*y/2");
  const auto f = [](const char* text) { return Coefficient(Formula::parse(text)); };
  const Mesh mesh = samples::box(Shape::triangle, 2);
  for (const std::vector<Coefficient>& diffusion :
       {std::vector{f("1 + x*u^2")}, std::vector{f("2 + u"), f("y"), f("0"), f("3 + u*x")}}) {
    const ScalarEquation equation{
        .material = {diffusion, {f("u"), f("1")}, f("u + y"), 0.0, true},
        .boundaries = {{"xmin", exact}, {{"xmax", "ymin", "ymax"}, std::nullopt, 0.0, f("u^2"), true}},
        .exact = exact};
    const Problem problem = make_problem(equation, mesh);
    const Solution solution = solve(problem, Space(mesh, 4));
    EXPECT_LT(error_norms(problem, solution.field, {exact}).h1.relative, 1e-10);
    const std::vector<double>& r = solution.newton_residuals;  // An inexact tangent would converge only linearly.
    EXPECT_LT(*(std::ranges::find_if(r, [](double norm) { return norm < 1e-4; }) + 1), 1e-7);
  }
}

}  // namespace
}  // namespace lobatto
