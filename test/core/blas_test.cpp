#include <gtest/gtest.h>

#include <random>

#include <lobatto/core/blas.hpp>

namespace lobatto::detail {
namespace {

TEST(Gram, AgreesWithTheGeneralProductAtAnySize) {
  std::mt19937 random(1);
  for (const int columns : {1, 2, 3, 4, 5, 13, 130}) {
    for (int rows = 1; rows < 26; ++rows) {
      Dense a(rows, columns), expected(columns, columns);
      for (double& entry : a.entries()) entry = std::normal_distribution()(random);
      for (double& entry : expected.entries()) entry = std::normal_distribution()(random);
      Dense c = expected;
      gram(0.5, a, Op::transposed, rows % 3, c);
      multiply(0.5, a, Op::transposed, a, Op::plain, rows % 3, expected);
      for (int j = 0; j < columns; ++j)
        for (int i = j; i < columns; ++i) ASSERT_NEAR(c(i, j), expected(i, j), 1e-13) << rows << " x " << columns;
    }
  }
}

}  // namespace
}  // namespace lobatto::detail
