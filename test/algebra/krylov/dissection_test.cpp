#include <gtest/gtest.h>

#include <lobatto/algebra/krylov/dissection.hpp>
#include <lobatto/assembly/condensed_system.hpp>
#include <mesh/samples.hpp>

namespace lobatto::detail {
namespace {

/// The relative residual of a solve for a random load, or nothing if the factorisation is declined.
std::optional<double> misfit(const Space& space, double reaction) {
  Problem problem;
  problem.domain([=](auto, auto u, auto g) { return Terms{g, reaction * u}; }, {.linear = true});
  const Constraints constraints(problem, space);
  const Numbering skeleton(space, 1, space.mesh().dimension() - 1, [](Index) { return true; });
  const CondensedSystem system(problem, Field(space), constraints, skeleton);
  const auto dissection = Dissection::attempt(system.matrices(), Elimination(skeleton));
  if (!dissection) return std::nullopt;

  const OwnedVec b = skeleton.make_vec(), x = skeleton.make_vec(), product = skeleton.make_vec();
  VecSetRandom(b, nullptr);
  VecNormalize(b, nullptr);
  dissection->solve(b, x);
  system.matrices().multiply(x, product);
  VecAXPY(product, -1, b);
  double size = 0;
  VecNorm(product, NORM_2, &size);
  return size;
}

TEST(Dissection, SolvesOnEveryShapeAndPartition) {
  for (const Shape shape : samples::shapes) {
    const int n = std::array{20, 5, 2}[reference_cell(shape).dimension - 1];
    const Mesh mesh(samples::scrambled_box(shape, n, 1, 0.1));
    for (const Mesh& cut : {mesh, testing::scattered(mesh, 1), samples::box(shape, 1)})
      EXPECT_LT(misfit(samples::random_space(cut, 1, 4, 2), 10).value_or(1), 1e-12) << to_string(shape);
  }
}

TEST(Dissection, SolvesWithFrontsOfHundredsOfRows) {
  for (const Shape shape : {Shape::tetrahedron, Shape::hexahedron})
    EXPECT_LT(misfit(samples::random_space(Mesh(samples::scrambled_box(shape, 6, 1, 0.2)), 3, 5, 2), 10).value_or(1),
              1e-11);
}

TEST(Dissection, DeclinesAnIndefiniteMatrix) { EXPECT_FALSE(misfit(Space(samples::box(Shape::triangle, 6), 2), -5)); }

}  // namespace
}  // namespace lobatto::detail
