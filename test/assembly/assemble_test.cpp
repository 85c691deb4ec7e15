#include <gtest/gtest.h>
#include <petscmat.h>

#include <algorithm>
#include <random>

#include <lobatto/assembly/assemble.hpp>
#include <lobatto/assembly/petsc_system.hpp>
#include <lobatto/core/error.hpp>
#include <support/samples.hpp>

namespace lobatto {
namespace {

TEST(ElementMatrix, AtOneDegreeIsABlockOfThatAtTheNext) {
  const Problem problem = samples::poisson(0);
  for (const Shape shape : samples::shapes) {
    const Mesh mesh(samples::scrambled_box(shape, 1, 1), MPI_COMM_SELF);
    for (int p = 1; p < 7; ++p) {
      const Space low(mesh, p), high(mesh, p + 1);
      const Dense small = Assembler(problem, low).system(0, Field(low)).matrix;
      const Dense large = Assembler(problem, high).system(0, Field(high)).matrix;
      std::vector<int> kept;
      int first = 0;
      for (const Index entity : mesh.cell_entities(0)) {
        for (int i = 0; i < low.modes_at(entity, p); ++i) kept.push_back(first + i);
        first += high.modes_at(entity, p + 1);
      }
      double difference = 0;
      for (int i = 0; i < small.rows(); ++i)
        for (int j = 0; j < small.rows(); ++j)
          difference = std::max(difference, std::abs(small(i, j) - large(kept[i], kept[j])));
      EXPECT_LT(difference, 1e-12) << to_string(shape) << " at degree " << p;
    }
  }
}

/// The matrix comes from reference matrices or matrix products, and the residual from plain quadrature.
void expect_matrix_is_derivative_of_residual(const Problem& problem) {
  for (const Shape shape : samples::shapes) {
    for (const double shift : {0.0, 0.2}) {
      const Mesh mesh(samples::scrambled_box(shape, 2, 3, shift), MPI_COMM_SELF);
      const Space space = samples::random_space(mesh, 2, 4, 5, {.polynomials = Polynomials::tensor});
      const int m = problem.components();
      Field u(space, m);
      std::mt19937 random(1);
      for (double& entry : u.coefficients()) entry = std::uniform_real_distribution<double>(-1, 1)(random);

      Assembler assembler(problem, space);
      const std::vector<double> by_matrix = assembler.system(1, u).residual;
      const std::vector<double> by_quadrature = assembler.residual(1, u);
      for (std::size_t i = 0; i < by_matrix.size(); ++i)
        ASSERT_NEAR(by_matrix[i], by_quadrature[i], 1e-11) << to_string(shape);
    }
  }
}

TEST(ElementMatrix, AgreesWithTheResidualForScalars) {
  Problem constant, variable, convective;
  constant.domain(
      [](auto, auto u, auto g) {
        return Terms{2 * g, 3 * u - 1};
      },
      {.linear = true, .constant_tangent = true});
  constant.boundary("*", [](auto x, auto u, auto) { return Terms{0.0, (2 + x.normal[0]) * u}; }, {.linear = true});
  variable.domain([](auto x, auto u, auto g) { return Terms{(1 + x[0]) * g, -x[0] * u}; }, {.linear = true});
  convective.domain([](auto x, auto, auto g) { return Terms{g, dot(x, g)}; }, {.linear = true});
  for (const Problem& problem : {constant, variable, convective}) expect_matrix_is_derivative_of_residual(problem);
}

TEST(ElementMatrix, AgreesWithTheResidualForSystems) {
  Problem constant(3), variable(3), skew(3);
  constant.domain<3>(
      [](auto, auto u, auto g) {
        return Terms{g + transpose(g) + trace(g) * identity, u};
      },
      {.linear = true});
  variable.domain<3>(
      [](auto x, auto, auto g) {
        return Terms{(1 + x[0]) * (g + transpose(g)), 1.0};
      },
      {.linear = true});
  skew.domain<3>([](auto, auto u, auto g) { return Terms{g, u[1] * Point{1, 0, 2} + g[2]}; }, {.linear = true});
  for (const Problem& problem : {constant, variable, skew}) expect_matrix_is_derivative_of_residual(problem);
}

TEST(PetscSystem, IsAllocatedExactly) {
  const Space space = samples::random_space(samples::box(Shape::tetrahedron, 2), 2, 5, 1);
  const PetscSystem system(samples::poisson(0), space);
  MatInfo info{};
  MatGetInfo(system.matrix(), MAT_GLOBAL_SUM, &info);
  EXPECT_GT(info.nz_used, 0);
  EXPECT_LE(info.nz_allocated, info.nz_used);  // PETSc does not count arrays that it was given.
  EXPECT_EQ(info.mallocs, 0);
}

TEST(Assembly, ThrowsAnErrorOfOneRankOnAll) {
  const Field zero(Space(samples::box(Shape::triangle, 6), 1));
  Problem problem;
  const Coefficient broken = [](const Point& x) { return x[0] + x[1] < 0.1 ? std::nan("") : 1.0; };
  problem.domain([](auto x, auto, auto g) { return Terms{g, x.coefficient(0)}; }, {.coefficients = {broken}});
  EXPECT_THROW(residual(problem, zero), InputError);
}

}  // namespace
}  // namespace lobatto
