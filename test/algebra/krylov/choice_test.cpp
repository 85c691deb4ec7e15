#include <lobatto/algebra/eigen.hpp>
#include <lobatto/algebra/solves/linear_system.hpp>
#include <lobatto/algebra/solves/pencil.hpp>
#include <support/samples.hpp>

#include "physics/bodies.hpp"

namespace lobatto::testing {
namespace {

Solution clamped_block(const Box& box, double poisson, int degree) {
  const Mesh mesh = box_mesh(box);
  Elasticity body{Model::solid, {.young = 1.0, .poisson = poisson, .body_force = {0.0, 0.0, -1.0}}};
  body.boundaries = {clamped("xmin", 3)};
  return solve(make_problem(body, mesh), Space(mesh, degree), {.tolerance = 1e-6});
}

TEST(Choice, FactorisesThinAndNearlyIncompressibleBodiesAtOnce) {
  for (const Solution& solution : {clamped_block({Shape::tetrahedron, {12, 12, 1}, {}, {1, 1, 0.01}}, 0.3, 4),
                                   clamped_block({Shape::tetrahedron, {6, 6, 5}}, 0.4999, 3)}) {
    EXPECT_EQ(solution.solver, "direct");
    EXPECT_LE(solution.iterations, 5);
  }
}

TEST(Choice, IteratesOnABulkyBody) { EXPECT_EQ(clamped_block({Shape::tetrahedron, {5, 5, 5}}, 0.3, 5).solver, "bddc"); }

TEST(Choice, KnowsThatARobinTermNeedsMatrices) {
  const Space space(samples::box(Shape::hexahedron, 4), 4, {.polynomials = Polynomials::tensor});
  Problem problem = samples::poisson(formula("x"));
  EXPECT_TRUE(detail::starts_without_matrices(problem, space));
  EXPECT_EQ(solve(problem, space).solver, "multigrid");
  problem.boundary("xmax", [](auto, auto u, auto) { return Terms{0.0, u}; }, {.linear = true});
  EXPECT_FALSE(detail::starts_without_matrices(problem, space));
  EXPECT_NE(solve(problem, space).solver, "multigrid");
}

// Euler and Bernoulli's free beam has (beta L)^4 = 4.7300408^4.
TEST(Pencil, StaysCloseUnderTheSpectrumOfAThinFreeBody) {
  const Mesh mesh = box_mesh({Shape::quadrilateral, {8, 1}, {}, {2000, 1}});
  const Elasticity body{Model::plane_stress, {.young = 1.0, .poisson = 0.0, .density = 1.0}};
  const detail::Pencil pencil(make_problem(body, mesh), make_mass(body, mesh), Space(mesh, 7));
  const Modes modes = lowest_modes(pencil, Space(mesh, 7), 4, {});
  const double bending = std::pow(4.7300408 / 2000, 4) / 12;
  EXPECT_LT(pencil.shift(), 0);
  EXPECT_GT(pencil.shift(), -bending);
  for (int i = 0; i < 4; ++i) EXPECT_NEAR(modes.eigenvalues[i] / bending, i == 3 ? 1 : 0, 1e-5);
}

}  // namespace
}  // namespace lobatto::testing
