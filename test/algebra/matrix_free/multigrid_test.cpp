#include <gtest/gtest.h>

#include <algorithm>

#include <lobatto/algebra/solve.hpp>
#include <lobatto/assembly/energy.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/estimate/error_norms.hpp>
#include <support/samples.hpp>

namespace lobatto {
namespace {

const SpaceOptions tensor{.polynomials = Polynomials::tensor};

Mesh cubes(int n, double shift, MPI_Comm comm = MPI_COMM_WORLD) {
  return Mesh(samples::scrambled_box(Shape::hexahedron, n, 1, shift), comm);
}

void expect_same_as_direct(const Problem& problem, const Space& space) {
  const Solution expected = solve(problem, space, {Method::direct});
  Solution solution = solve(problem, space, {Method::multigrid});
  EXPECT_NEAR(solution.energy / expected.energy, 1, 1e-10);
  const auto u = solution.field.coefficients();
  std::ranges::transform(u, expected.field.coefficients(), u.begin(), std::minus());
  EXPECT_LT(detail::energy_norm(problem, expected.field, solution.field), 1e-9 * std::sqrt(expected.energy));
}

TEST(Multigrid, AgreesWithAFactorisationAtMixedDegrees) {
  Problem variable, elastic(3), nonlinear;
  variable.domain([](auto x, auto u, auto g) { return Terms{(1 + x[0]) * g, x[1] * u - 1}; }, {.linear = true});
  variable.boundary("*", [](auto x, auto, auto) { return Terms{0.0, x[2] * x.normal[0]}; }, {.linear = true});
  elastic.domain<3>(
      [](auto, auto, auto g) {
        return Terms{g + transpose(g) + trace(g) * identity, 1.0};
      },
      {.linear = true});
  elastic.prescribe("*", Formula::parse("x*y"));
  nonlinear.domain([](auto, auto u, auto g) { return Terms{g, u * u * u - 5}; });
  nonlinear.prescribe("*", 0.0);
  for (const double shift : {0.0, 0.2})
    for (const Problem& problem : {samples::poisson(Formula::parse("exp(x*y + z)")), variable, elastic, nonlinear})
      expect_same_as_direct(problem, samples::random_space(cubes(2, shift), 1, 4, 3, tensor));
}

TEST(Multigrid, AgreesWithAFactorisationAtDegreesByDirection) {
  const Problem problem = samples::poisson(Formula::parse("exp(x*y + z)"));
  for (const double shift : {0.0, 0.2})
    expect_same_as_direct(problem, samples::random_sets(cubes(2, shift), 5, 3, tensor));
  const Mesh mesh = samples::box(Shape::hexahedron, 4);
  const std::vector sets(mesh.owned_cell_count(), mode_set(Shape::hexahedron, {7, 4, 2}, Polynomials::tensor));
  EXPECT_LT(solve(problem, Space::from_cell_modes(mesh, sets, tensor), {Method::multigrid}).iterations, 30);
}

TEST(Multigrid, SolvesAFloatingProblemAndASingleCell) {
  Problem floating;
  floating.domain([](auto x, auto, auto g) { return Terms{g, x[0] - 0.5}; }, {.linear = true});
  expect_same_as_direct(floating, Space(cubes(2, 0.1), 3, tensor));
  for (const int p : {1, 2, 5})
    expect_same_as_direct(samples::poisson(Formula::parse("exp(x*y + z)")), Space(cubes(1, 0), p, tensor));
}

TEST(Multigrid, IsExactForPolynomialsOnDeformedCells) {
  for (const int p : {3, 15}) {
    const Formula u = Formula::parse("(0.3 + x - 2*y + z)^3 + x*y*z");
    const Problem problem = samples::poisson(u);
    const Field field = solve(problem, Space(cubes(p == 3 ? 7 : 2, 0.2), p, tensor), {Method::multigrid}).field;
    EXPECT_LT(error_norms(problem, field, {u}).h1.relative, 1e-10);
  }
}

TEST(Multigrid, NeedsFewIterationsAtAnyDegreeScaleAndJump) {
  const Mesh mesh = cubes(3, 0);
  for (const auto& [low, high] : {std::pair(1.0, 1.0), std::pair(1.0, 1e6), std::pair(1e-18, 1e-18), {1e15, 1e15}}) {
    Problem problem;
    problem.domain(
        [low = low, high = high](auto x, auto, auto g) {
          return Terms{(x[0] > 1.0 / 3 && x[2] < 2.0 / 3 ? high : low) * g, -1.0};
        },
        {.linear = true});
    problem.prescribe("*", 0.0);
    for (const int p : {2, 5, 10})
      EXPECT_LE(solve(problem, Space(mesh, p, tensor), {Method::multigrid, 1e-8}).iterations, 12) << high;
    EXPECT_LE(solve(problem, samples::random_space(mesh, 2, 8, 1, tensor), {Method::multigrid, 1e-8}).iterations, 25);
  }
}

TEST(Multigrid, TakesTheSameIterationsOnAnyNumberOfRanks) {
  const Problem problem = samples::poisson(Formula::parse("exp(x*y + z)"));
  const auto run = [&](MPI_Comm comm) {
    return solve(problem, samples::random_space(cubes(3, 0.1, comm), 3, 6, 1, tensor), {.tolerance = 1e-3});
  };
  const Solution parallel = run(MPI_COMM_WORLD), serial = run(MPI_COMM_SELF);
  EXPECT_GT(serial.iterations, 1);
  EXPECT_EQ(parallel.iterations, serial.iterations);
  EXPECT_NEAR(parallel.energy / serial.energy, 1, 1e-7);
}

TEST(Multigrid, GivesWayToMatricesUnlessItWasAskedFor) {
  const Formula u = Formula::parse("x^2 + y*z");
  const Space space(cubes(3, 0.1), 5, tensor);
  Problem robin;
  robin.domain([](auto, auto, auto g) { return Terms{g, 2.0}; }, {.linear = true});
  robin.boundary("*",
                 [](auto x, auto v, auto) {
                   return Terms{0.0, v - x[0] * x[0] - x[1] * x[2] - dot(x.normal, Point{2 * x[0], x[2], x[1]})};
                 },
                 {.linear = true});
  EXPECT_LT(error_norms(robin, solve(robin, space).field, {u}).h1.relative, 1e-10);
  EXPECT_THROW(solve(robin, space, {Method::multigrid}), InputError);

  const Problem problem = samples::poisson(u);
  EXPECT_NEAR(solve(problem, space, {.max_iterations = 2}).energy, 2, 1e-10);
  EXPECT_THROW(solve(problem, space, {.method = Method::multigrid, .max_iterations = 2}), NumericalError);
  EXPECT_THROW(solve(problem, Space(space.mesh(), 3), {Method::multigrid}), InputError);
}

}  // namespace
}  // namespace lobatto
