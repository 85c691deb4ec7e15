#include <gtest/gtest.h>
#include <petscmat.h>

#include <algorithm>

#include <lobatto/assembly/petsc_system.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/parallel/communicator.hpp>

#include "support/samples.hpp"

namespace lobatto {
namespace {

using namespace detail;

template <int D>
Problem blocks() {
  Problem problem(D + 1);
  const auto form = [](auto, auto, auto g, auto p, auto) {
    return std::tuple{Terms{g, 0.0}, Terms{0.0, trace(g) + p}};
  };
  problem.domain<D, 1>(form, {.constant_tangent = true});
  for (int c = 0; c < D; ++c) problem.prescribe("*", 0.0, c);
  return problem;
}

/// The least over pressures q of mean zero of the greatest (div v, q) / (|grad v| |q|), for v that vanish on the
/// boundary. Its square is the second eigenvalue of B A^-1 B^T against the pressure's mass matrix M.
double inf_sup(const Space& space) {
  const PetscSystem system(space.mesh().dimension() == 2 ? blocks<2>() : blocks<3>(), space);
  const auto block = [&](const char* rows, const char* columns) {
    Mat part = nullptr;
    PetscInt m = 0, n = 0;
    MatCreateSubMatrix(system.matrix(), system.index_set(rows), system.index_set(columns), MAT_INITIAL_MATRIX, &part);
    MatGetSize(part, &m, &n);
    Dense result(m, n);
    for (PetscInt i = 0; i < m; ++i)
      for (PetscInt j = 0; j < n; ++j) MatGetValue(part, i, j, &result(i, j));
    MatDestroy(&part);
    return result;
  };
  Dense a = block("u", "u"), b = block("p", "u"), mass = block("p", "p"), schur(mass.rows(), mass.rows());
  EXPECT_TRUE(cholesky(a) && cholesky(mass));
  solve_lower(mass, Op::plain, b);
  solve_lower_right(a, Op::transposed, b);
  multiply(1, b, Op::plain, b, Op::transposed, 0, schur);
  return std::sqrt(std::abs(symmetric_eigen(schur)[1]));
}

SpaceOptions pair(Shape shape, int lower_by, Continuity continuity) {
  return {.fields = {{"u", reference_cell(shape).dimension}, {"p", 1, lower_by, continuity}}};
}

double constant(Shape shape, int divisions, int degree, int lower_by, Continuity continuity) {
  return inf_sup(Space(samples::box(shape, divisions, MPI_COMM_SELF), degree, pair(shape, lower_by, continuity)));
}

/// The least FieldOptions::lower_by that the manual allows for a discontinuous pressure.
int least_gap(Shape shape) {
  if (shape == Shape::quadrilateral || shape == Shape::hexahedron) return 1;
  return shape == Shape::tetrahedron ? 3 : 2;
}

// With trunk polynomials these constants are zero on quadrilaterals, hexahedra and prisms.
TEST(InfSup, ThePairsOfTheManualAreStableOnEveryShape) {
  for (const Shape shape : samples::shapes) {
    if (shape == Shape::line) continue;
    SCOPED_TRACE(to_string(shape));
    EXPECT_GT(constant(shape, 2, 2, 1, Continuity::continuous), 0.15);
    EXPECT_GT(constant(shape, 2, std::max(least_gap(shape), 2), least_gap(shape), Continuity::discontinuous), 0.35);
  }
  EXPECT_LT(constant(Shape::triangle, 2, 2, 1, Continuity::discontinuous), 1e-6);
}

TEST(InfSup, HoldsOnFinerMeshesAndWithAnyDegrees) {
  for (const Shape shape : {Shape::triangle, Shape::quadrilateral}) {
    SCOPED_TRACE(to_string(shape));
    EXPECT_NEAR(constant(shape, 6, 2, 1, Continuity::continuous), constant(shape, 3, 2, 1, Continuity::continuous),
                0.01);
    for (unsigned seed = 0; seed < 2; ++seed) {
      const Mesh mesh(samples::scrambled_box(shape, 3, seed, 0.2), MPI_COMM_SELF);
      EXPECT_GT(inf_sup(samples::random_space(mesh, 2, 7, seed, pair(shape, 1, Continuity::continuous))), 0.2);
      EXPECT_GT(
          inf_sup(samples::random_space(mesh, 2, 7, seed, pair(shape, least_gap(shape), Continuity::discontinuous))),
          0.35);
    }
  }
}

}  // namespace
}  // namespace lobatto
