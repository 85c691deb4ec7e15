// Every run ends, and says why.

#include <gtest/gtest.h>

#include <lobatto/adapt/progress.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <support/samples.hpp>

namespace lobatto {
namespace {

using detail::Course;

const Problem& wave() {
  static const Problem problem = samples::poisson(Formula::parse("sin(5*x*y)"));
  return problem;
}
Space start() { return {samples::box(Shape::triangle, 3), 3}; }
bool is_last_rank() { return detail::rank(MPI_COMM_WORLD) + 1 == detail::rank_count(MPI_COMM_WORLD); }

std::vector<Step> steps_with(int count, const std::function<double(int)>& error) {
  std::vector<Step> steps(count, {.dofs = 100});
  for (int k = 0; k < count; ++k) steps[k].estimate = {error(k), error(k)};
  return steps;
}

TEST(Progress, ACycleChangesCourseAndThenGivesUp) {
  const auto cycle = [](int k) { return 0.01 * (1 + k % 3); };
  EXPECT_EQ(detail::courses(steps_with(3, cycle), {Strategy::hp})[0], Course::usual);
  EXPECT_NE(detail::courses(steps_with(15, cycle), {Strategy::hp})[0], Course::usual);
  EXPECT_NE(detail::stagnation(steps_with(30, cycle)), "");
}

TEST(Progress, ADiscoveryOrASlowFallIsNoStagnation) {
  for (int count = 1; count < 80; ++count)
    EXPECT_EQ(detail::stagnation(steps_with(count, [](int k) { return (k < 25 ? 1e-6 : 1) * std::pow(0.97, k); })), "");
}

TEST(Loop, GivesUpWhereTheEnergyIsInfinite) {
  Problem problem = samples::poisson(0);
  problem.prescribe("ymax", 1.0);
  const Result result =
      adapt(problem, Space(samples::box(Shape::quadrilateral, 2), 2), {.strategy = Strategy::hp, .tolerance = 0.05});
  EXPECT_EQ(result.status, Status::limit);
  EXPECT_LT(result.steps.size(), 100U);
}

TEST(Loop, TakesBackAStepThatIsFarWorse) {
  for (const int failures : {1, 100}) {
    int calls = 0;
    AdaptOptions options{.strategy = Strategy::hp, .tolerance = 1e-4};
    options.solver = [&](const Problem& problem, const Field& guess, const SolveOptions& settings) {
      Solution solution = solve(problem, guess, settings);
      ++calls;
      if (calls > 2 && calls <= 2 + failures) solution.energy = 1e102;
      return solution;
    };
    const Result result = adapt(wave(), start(), options);
    EXPECT_EQ(result.status, failures == 1 ? Status::converged : Status::limit) << result.reason;
    EXPECT_EQ(result.reason.find("taken back") != std::string::npos, failures > 1) << result.reason;
    for (const Step& step : result.steps) EXPECT_LT(step.energy, 100);
  }
}

TEST(Loop, StopsInsideAStepWhenOneRankIsAsked) {
  for (const int patience : {0, 5, 20}) {
    int steps = 0, asked = 0;
    AdaptOptions options{.strategy = Strategy::hp, .tolerance = 1e-9};
    options.on_step = [&](const Result&) { return ++steps > 0; };
    options.stop = [&] { return is_last_rank() && steps == 2 && ++asked > patience; };
    const Result result = adapt(wave(), start(), options);
    EXPECT_EQ(result.status, Status::interrupted);
    ASSERT_EQ(result.steps.size(), 2U);
    EXPECT_EQ(solve(wave(), result.solution).dofs, result.steps.back().dofs);
  }
}

TEST(Loop, AnExceptionOfOnStepOnOneRankReachesAll) {
  AdaptOptions options;
  options.on_step = [](const Result&) { return is_last_rank() ? throw std::domain_error("enough") : true; };
  try {
    adapt(wave(), start(), options);
    ADD_FAILURE() << "nothing was thrown";
  } catch (const std::exception& error) {
    EXPECT_STREQ(error.what(), "enough");
    EXPECT_EQ(dynamic_cast<const std::domain_error*>(&error) != nullptr, is_last_rank());
  }
}

}  // namespace
}  // namespace lobatto
