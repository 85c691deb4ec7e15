#include <gtest/gtest.h>

#include <random>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/front.hpp>

namespace lobatto::detail {
namespace {

Dense random_definite(int size) {
  std::mt19937 random(size);
  Dense factor(size, 2 * size), matrix(size, size);
  for (double& entry : factor.entries()) entry = std::normal_distribution()(random);
  gram(1.0 / size, factor, Op::plain, 0, matrix);
  mirror_lower(matrix);
  return matrix;
}

/// Checks that [L; B L^-T] times its transpose, plus the Schur complement, is the matrix, and that L L^-1 = I.
void expect_factors(Front& front, int size, int pivots) {
  const Dense matrix = random_definite(size);
  const DenseView a = front.start(size, pivots, true);
  for (int j = 0; j < size; ++j)
    for (int i = j; i < size; ++i) a(i, j) = matrix(i, j);
  ASSERT_TRUE(front.eliminate());
  double misfit = 0;
  for (int j = 0; j < size; ++j) {
    for (int i = j; i < size; ++i) {
      double entry = j < pivots ? 0 : a(i, j), unit = i == j ? 1 : 0;
      for (int k = 0; k < std::min(j + 1, pivots); ++k) entry += a(i, k) * a(j, k);
      for (int k = j; k <= i && i < pivots; ++k) unit -= a(i, k) * front.transposed_inverse()(j, k);
      misfit += std::abs(entry - matrix(i, j)) + (i < pivots ? std::abs(unit) : 0);
    }
  }
  EXPECT_LT(misfit, 1e-14 * size * size) << pivots << " of " << size;
}

TEST(Front, EliminatesAnyNumberOfPivotsAtAnySize) {
  Front front;
  expect_factors(front, 420, 130);
  for (int size = 43; size > 0; --size)
    for (int pivots = 0; pivots <= size; ++pivots) expect_factors(front, size, pivots);
}

TEST(Front, RefusesAnIndefiniteBlockButNotAnIndefiniteRest) {
  Front front;
  for (const int pivots : {11, 12}) {
    const DenseView a = front.start(20, pivots);
    copy(random_definite(20), a);
    a(11, 11) = -1;
    EXPECT_EQ(front.eliminate(), pivots == 11);
  }
}

}  // namespace
}  // namespace lobatto::detail
