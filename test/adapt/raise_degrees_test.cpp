#include <gtest/gtest.h>

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/adapt/marking.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <support/samples.hpp>

namespace lobatto {
namespace {

TEST(Marking, TakesTheBulkAndKeepsTiesTogether) {
  const std::vector<double> priorities{8, 4 * (1 + 1e-13), 4, 1}, weights{1, 1, 1, 1};
  const double threshold =
      detail::bulk_threshold(MPI_COMM_WORLD, priorities, weights, 2.0 * detail::rank_count(MPI_COMM_WORLD));
  EXPECT_LE(threshold, 4);
  EXPECT_GT(threshold, 1);
}

// The solution and the mesh are symmetric, so that indicators tie.
TEST(RaiseDegrees, MeetsTheToleranceInTheSameStepsOnAnyNumberOfRanks) {
  const Formula u = Formula::parse("exp(-60*((x - 0.3)^2 + (y - 0.3)^2))");
  const auto run = [&](MPI_Comm comm) {
    return adapt(samples::poisson(u), Space(samples::box(Shape::triangle, 5, comm), 1),
                 {.tolerance = 1e-4, .exact = {u}});
  };
  const Result together = run(MPI_COMM_WORLD), alone = run(MPI_COMM_SELF);
  EXPECT_EQ(together.status, Status::converged);
  EXPECT_LT(together.steps.back().error->energy.relative, 1.2e-4);
  EXPECT_GE(together.steps.back().degree_max - together.steps.back().degree_min, 4);
  ASSERT_EQ(together.steps.size(), alone.steps.size());
  for (std::size_t k = 0; k < alone.steps.size(); ++k) EXPECT_EQ(together.steps[k].dofs, alone.steps[k].dofs);
}

TEST(RaiseDegrees, SaysWhereASingularityStopsIt) {
  const Formula u = Formula::parse("(x^2 + y^2)^0.3*sin(0.6*atan2(y, x))");
  const Result result =
      adapt(samples::poisson(u), Space(samples::box(Shape::quadrilateral, 4), 1), {.tolerance = 1e-5, .max_degree = 6});
  EXPECT_EQ(result.status, Status::limit);
  EXPECT_NE(result.reason.find("0.125, 0.125"), std::string::npos) << result.reason;
}

TEST(RaiseDegrees, TakesNoZeroFieldForConvergence) {
  // The first space has no free unknown, and the prescribed values are zero.
  const Problem problem = samples::poisson(Formula::parse("sin(4*pi*x)*sin(4*pi*y)"));
  const Result result = adapt(problem, Space(samples::box(Shape::triangle, 1), 1), {.max_degree = 3});
  EXPECT_EQ(result.status, Status::limit);
}

TEST(RaiseDegrees, StaysWithinMaxDofs) {
  const Result result = adapt(samples::poisson(Formula::parse("sin(9*x*y)")),
                              Space(samples::box(Shape::triangle, 3), 1), {.max_dofs = 100});
  EXPECT_EQ(result.status, Status::limit);
  EXPECT_LE(result.steps.back().dofs, 100);
}

}  // namespace
}  // namespace lobatto
