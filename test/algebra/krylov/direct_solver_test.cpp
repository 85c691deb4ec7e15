#include <gtest/gtest.h>

#include <lobatto/algebra/krylov/direct_solver.hpp>
#include <lobatto/algebra/solve.hpp>
#include <lobatto/parallel/memory.hpp>
#include <support/samples.hpp>

namespace lobatto::detail {
namespace {

/// Two fields whose coupling outweighs their own terms: indefinite with a positive diagonal, so that it needs pivoting.
Problem coupled_fields() {
  Problem problem(2);
  problem.domain<2>(
      [](auto, auto, auto g) {
        auto flux = g;
        for (const int c : {0, 1}) flux[c] = 1e-8 * g[c] + g[1 - c];
        return Terms{flux, 0.0};
      },
      {.linear = true});
  problem.prescribe("*", Formula::parse("x*y + z"));
  return problem;
}

TEST(DirectSolver, PivotsInSilenceWhereCholeskyBreaksDown) {
  const Space space(samples::box(Shape::triangle, 6), 2);
  ::testing::internal::CaptureStdout();
  const Solution solution = solve(coupled_fields(), space);
  EXPECT_EQ(::testing::internal::GetCapturedStdout(), "");
  EXPECT_NEAR(solution.field({0.3, 0.6}), 0.18, 1e-12);
}

TEST(DirectSolver, GivesMumpsMoreWorkspaceUntilItHasEnough) {
  const ScopedOption too_little("", "-mat_mumps_icntl_14", "-60");
  const Solution solution = solve(coupled_fields(), Space(samples::box(Shape::tetrahedron, 6), 2));
  EXPECT_NEAR(solution.field({0.3, 0.6, 0.5}), 0.68, 1e-11);
}

TEST(DirectSolver, NamesALackOfMemory) {
  const ScopedOption package("", "-pc_factor_mat_solver_type", "mumps"), megabytes("", "-mat_mumps_icntl_23", "1");
  EXPECT_THROW(
      solve(samples::poisson(Formula::parse("x")), Space(samples::box(Shape::tetrahedron, 10), 2), {Method::direct}),
      OutOfMemory);
}

TEST(OutOfMemory, OnOneRankReachesAll) {
  const MPI_Comm comm = MPI_COMM_WORLD;
  const auto work = [&] {
    if (rank(comm) == rank_count(comm) - 1) throw std::bad_alloc();
  };
  EXPECT_THROW(collectively(comm, work), OutOfMemory);
  EXPECT_THROW(check(PETSC_ERR_MEM), OutOfMemory);
}

TEST(FactorCost, GrowsAsNestedDissectionDoes) {
  const auto cost = [](Shape shape, int n) {
    return Elimination(Numbering(Space(samples::box(shape, n), 1), 1, 0, [](Index) { return true; })).cost;
  };
  EXPECT_NEAR(std::log2(cost(Shape::quadrilateral, 128).operations / cost(Shape::quadrilateral, 64).operations), 3,
              0.3);
  EXPECT_NEAR(std::log2(cost(Shape::hexahedron, 24).operations / cost(Shape::hexahedron, 12).operations), 6, 0.7);
}

}  // namespace
}  // namespace lobatto::detail
