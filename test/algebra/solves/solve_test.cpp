#include <gtest/gtest.h>
#include <petscksp.h>

#include <lobatto/algebra/krylov/krylov.hpp>
#include <lobatto/algebra/solve.hpp>
#include <lobatto/assembly/petsc_system.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/estimate/error_norms.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <support/samples.hpp>

namespace lobatto {
namespace {

Formula cubic_in(int dimension) {
  return Formula::parse(dimension == 1   ? "(0.3 + x)^3"
                        : dimension == 2 ? "(0.3 + x - 2*y)^3 + x*y"
                                         : "(0.3 + x - 2*y + z)^3 + x*y*z");
}

TEST(Solve, IsExactForPolynomialsByEachMethod) {
  for (const Shape shape : samples::shapes) {
    const Mesh mesh(samples::scrambled_box(shape, 2, 1));
    const Formula u = cubic_in(mesh.dimension());
    const Problem problem = samples::poisson(u);
    for (const Method method : {Method::direct, Method::bddc}) {
      const Solution solution = solve(problem, samples::random_space(mesh, 3, 6, 2), {method});
      EXPECT_LT(error_norms(problem, solution.field, {u}).h1.relative, 1e-10) << to_string(shape);
    }
  }
}

TEST(Solve, ConvergesAtTheRateOfTheDegree) {
  const Formula u = Formula::parse("sin(2*x + y)*exp(x - y)");
  const Problem problem = samples::poisson(u);
  for (const Shape shape : {Shape::triangle, Shape::quadrilateral}) {
    for (int p = 1; p <= 4; ++p) {
      const auto error = [&](int n) {
        return error_norms(problem, solve(problem, Space(samples::box(shape, n), p)).field, {u});
      };
      const ErrorNorms coarse = error(6), fine = error(12);
      EXPECT_NEAR(std::log2(coarse.energy.absolute / fine.energy.absolute), p, 0.2);
      EXPECT_NEAR(std::log2(coarse.l2.absolute / fine.l2.absolute), p + 1, 0.25);
    }
  }
}

// Each half of the ranks solves a problem of its own at the same time, and must agree with one rank alone.
TEST(Solve, RunsOnTwoSubCommunicatorsAtOnce) {
  const int half = detail::rank(MPI_COMM_WORLD) % 2;
  MPI_Comm comm = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, half, 0, &comm);
  const Problem problem = samples::poisson(Formula::parse(half == 0 ? "exp(x*y)" : "sin(3*x + z)"));
  const auto energy = [&](MPI_Comm on) {
    const Mesh mesh = samples::box(half == 0 ? Shape::quadrilateral : Shape::tetrahedron, 3, on);
    return solve(problem, samples::random_space(mesh, 2, 5, 1), {Method::bddc}).energy;
  };
  EXPECT_NEAR(energy(comm), energy(MPI_COMM_SELF), 1e-10);
  MPI_Comm_free(&comm);
}

TEST(Solve, HandlesConvectionAndIndefiniteReaction) {
  const Formula u = Formula::parse("x^2 + x*y");
  const Space space(samples::box(Shape::triangle, 4), 5);
  for (const double speed : {0.0, 5.0}) {
    Problem problem;
    problem.domain(
        [=](auto x, auto v, auto g) {
          return Terms{g, speed * (g[0] - 2 * x[0] - x[1]) - 3000 * (v - x[0] * (x[0] + x[1])) + 2};
        },
        {.linear = true});
    problem.prescribe("*", u);
    EXPECT_LT(error_norms(problem, solve(problem, space).field, {u}).h1.relative, 1e-9);
  }
}

TEST(Bddc, NeedsFewIterationsAtAnyDegreeAndAcrossJumps) {
  const Mesh mesh(samples::scrambled_box(Shape::tetrahedron, 3, 1));
  for (const double jump : {1.0, 1e6}) {
    Problem problem;
    problem.domain(
        [=](auto x, auto, auto g) {
          return Terms{(x[0] > 1.0 / 3 && x[2] < 2.0 / 3 ? jump : 1) * g, -1.0};
        },
        {.linear = true});
    problem.prescribe("*", 0.0);
    for (const int p : {3, 7}) EXPECT_LE(solve(problem, Space(mesh, p), {Method::bddc, 1e-8}).iterations, 30);
  }
}

// These are large enough for the coarse solve to be a cycle; the second also needs AMG on the vertices.
TEST(Bddc, KeepsItsIterationsWithAnInexactCoarseSolve) {
  const Formula u = Formula::parse("x^2 + y*z");
  const Problem problem = samples::poisson(u);
  for (const auto& [n, p] : {std::pair(11, 4), std::pair(20, 2)}) {
    const Solution solution = solve(problem, Space(samples::box(Shape::hexahedron, n), p), {.tolerance = 1e-10});
    EXPECT_GT(solution.iterations, 1);
    EXPECT_LE(solution.iterations, 45);
    EXPECT_NEAR(solution.energy, 2, 1e-9);
  }
}

TEST(Bddc, GivesWayToAFactorisationUnlessItWasAskedFor) {
  const Problem problem = samples::poisson(Formula::parse("x^2 + y*z"));
  const Space space(samples::box(Shape::hexahedron, 11), 4);
  const Solution solution = solve(problem, space, {.max_iterations = 3});
  EXPECT_EQ(solution.iterations, 3 + 1);
  EXPECT_EQ(solution.solver, "direct");
  EXPECT_NEAR(solution.energy, 2, 1e-10);
  EXPECT_THROW(solve(problem, space, {.method = Method::bddc, .max_iterations = 3}), NumericalError);
}

TEST(Bddc, NeedsFewIterationsOnThinOrNearlyIncompressibleCells) {
  for (const Shape shape : {Shape::tetrahedron, Shape::prism, Shape::triangle}) {
    for (const auto& [thickness, lambda] : {std::pair(0.01, 1.0), std::pair(1.0, 500.0)}) {
      const bool is_solid = shape != Shape::triangle;
      const Mesh mesh = is_solid ? box_mesh({shape, {4, 4, 1}, {}, {1, 1, thickness}})
                                 : box_mesh({shape, {9, 9}, {}, {1, thickness}});
      Problem problem(3);
      problem.domain<3>(
          [lambda = lambda](auto, auto, auto g) {
            return Terms{g + transpose(g) + lambda * trace(g) * identity, -1.0};
          },
          {.linear = true, .constant_tangent = true});
      for (int c = 0; c < 3; ++c) problem.prescribe("xmin", 0.0, c);
      const Space space = samples::random_space(mesh, 4, 6, 1);
      const Solution iterated = solve(problem, space, {Method::bddc, 1e-8});
      EXPECT_LE(iterated.iterations, 60) << to_string(shape) << thickness;
      EXPECT_NEAR(iterated.energy / solve(problem, space, {Method::direct}).energy, 1, 1e-7);
    }
  }
}

TEST(Bddc, StartsFromTheGuess) {
  const Problem problem = samples::poisson(Formula::parse("exp(x*y + z)"));
  const Solution first = solve(problem, Space(samples::box(Shape::tetrahedron, 3), 4), {Method::bddc, 1e-10});
  EXPECT_GT(first.iterations, 5);
  EXPECT_EQ(solve(problem, first.field, {Method::bddc, 1e-8}).iterations, 0);
}

TEST(Solve, ObeysPetscOptionsAndNeverReturnsAnUnconvergedField) {
  const Problem problem = samples::poisson(Formula::parse("exp(x*y)"));
  const Space space(samples::box(Shape::triangle, 6), 3);
  const Solution direct = solve(problem, space);
  EXPECT_EQ(direct.iterations, 1);

  const detail::ScopedOption preconditioner("", "-pc_type", "jacobi");
  const Solution iterated = solve(problem, space);
  EXPECT_GT(iterated.iterations, 10);
  EXPECT_NEAR(iterated.energy, direct.energy, 1e-9);
  for (const auto& [name, value] : {std::pair("-ksp_max_it", "2"), std::pair("-ksp_type", "preonly")}) {
    const detail::ScopedOption option("", name, value);
    EXPECT_THROW(solve(problem, space), NumericalError);
  }
}

TEST(Solve, GivesItsMatrixAndVectorToOtherSolvers) {
  const Formula u = cubic_in(2);
  const Problem problem = samples::poisson(u);
  const PetscSystem system(problem, Space(samples::box(Shape::triangle, 3), 3));
  KSP ksp = nullptr;
  Vec x = nullptr;
  VecDuplicate(system.rhs(), &x);
  KSPCreate(MPI_COMM_WORLD, &ksp);
  KSPSetOperators(ksp, system.matrix(), system.matrix());
  KSPSetTolerances(ksp, 1e-13, 0, PETSC_DEFAULT, 1000);
  KSPSolve(ksp, system.rhs(), x);
  EXPECT_LT(error_norms(problem, system.field(x), {u}).h1.relative, 1e-10);
  KSPDestroy(&ksp);
  VecDestroy(&x);
}

TEST(Newton, ConvergesQuadratically) {
  // -div((1 + u^2) grad u) = f has the solution u = x + y^2.
  const Formula u = Formula::parse("x + y^2");
  Problem problem;
  problem.domain([](auto x, auto v, auto g) {
    const double w = x[0] + x[1] * x[1];
    return Terms{(1 + v * v) * g, 2 * w * (1 + 4 * x[1] * x[1]) + 2 * (1 + w * w)};
  });
  problem.prescribe("*", u);
  const Solution solution = solve(problem, Space(samples::box(Shape::triangle, 3), 3));
  EXPECT_LT(error_norms(problem, solution.field, {u}).h1.relative, 1e-11);

  const std::vector<double>& r = solution.newton_residuals;
  int seen = 0;
  for (std::size_t k = 0; k + 1 < r.size(); ++k) {
    if (r[k] > 0.1 || r[k] < 1e-7) continue;
    EXPECT_LT(r[k + 1], 2 * r[k] * r[k]);
    ++seen;
  }
  EXPECT_GE(seen, 2);
  EXPECT_NEAR(solve(problem, solution.field).energy, solution.energy, 1e-10);
}

}  // namespace
}  // namespace lobatto
