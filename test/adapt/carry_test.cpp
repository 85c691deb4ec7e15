#include <gtest/gtest.h>

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/mesh/refine.hpp>
#include <lobatto/physics/functional.hpp>
#include <lobatto/space/interpolate.hpp>
#include <support/refusal.hpp>
#include <support/samples.hpp>

namespace lobatto {
namespace {

/// u = f, with the values of f on xmin.
Problem projection(const Field& f) {
  Problem problem;
  problem.domain([](auto x, auto u, auto) { return Terms{0.0, u - x.coefficient(0)}; }, {{f}, true});
  problem.prescribe("xmin", f);
  return problem;
}

TEST(Carry, TakesAFieldCoefficientToARefinedMesh) {
  const Mesh mesh = samples::box(Shape::triangle, 3);
  const Field f = interpolate(samples::random_space(mesh, 1, 3, 4), {Formula::parse("sin(4*x + 3*y)")});
  const Field u = solve(projection(f), Space(refine(mesh), 3)).field;
  for (const Point& x : {Point{0, 0.4}, Point{0.3, 0.7}, Point{0.91, 0.13}}) EXPECT_NEAR(u(x), f(x), 1e-9);
  EXPECT_TRUE(
      test::is_refused([&] { solve(projection(f), Space(samples::box(Shape::triangle, 2), 3)); }, "transfer()"));
}

TEST(Carry, TakesFurtherFieldsThroughAdapt) {
  const Mesh mesh = samples::box(Shape::triangle, 3);
  const Field pair = interpolate(Space(mesh, 3), {Formula::parse("sin(4*x + 3*y)"), Formula::parse("exp(x)")});
  Problem problem = samples::poisson(Formula::parse("exp(-40*(x^2 + y^2))"));
  problem.carry(pair);
  const Result result = adapt(problem, Space(mesh, 2), {.strategy = Strategy::h, .tolerance = 2e-2});
  const Field& carried = result.problem.carried().at(0);
  EXPECT_GT(carried.mesh().global_cell_count(), mesh.global_cell_count());
  EXPECT_TRUE(carried.mesh() == result.solution.mesh());
  for (const int c : {0, 1}) EXPECT_NEAR(carried({0.11, 0.07}, c), pair({0.11, 0.07}, c), 1e-12);
}

}  // namespace
}  // namespace lobatto
