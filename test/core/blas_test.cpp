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

Dense random_matrix(int rows, int columns, std::mt19937& random) {
  Dense a(rows, columns);
  for (double& entry : a.entries()) entry = std::normal_distribution()(random);
  return a;
}

TEST(Products, AgreeWithTheirDefinitionAtAnySize) {
  std::mt19937 random(2);
  for (int trial = 0; trial < 120; ++trial) {
    const auto size = [&] { return 1 + static_cast<int>(random() % (trial % 9 == 0 ? 420 : 70)); };
    const int m = size(), n = size(), inner = size();
    const bool turn_a = trial % 2 == 0, turn_b = trial % 4 < 2;
    const Dense a = turn_a ? random_matrix(inner, m, random) : random_matrix(m, inner, random);
    const Dense b = turn_b ? random_matrix(n, inner, random) : random_matrix(inner, n, random);
    const Dense before = random_matrix(m, n, random);
    Dense c = before;
    multiply(-0.5, a, turn_a ? Op::transposed : Op::plain, b, turn_b ? Op::transposed : Op::plain, trial % 3, c);
    for (int sample = 0; sample < 200; ++sample) {
      const int i = m - 1 - sample % m, j = sample < 100 ? n - 1 - sample % n : static_cast<int>(random() % n);
      double expected = trial % 3 * before(i, j);
      for (int k = 0; k < inner; ++k) expected -= 0.5 * (turn_a ? a(k, i) : a(i, k)) * (turn_b ? b(j, k) : b(k, j));
      ASSERT_NEAR(c(i, j), expected, 1e-12) << m << " x " << inner << " x " << n;
    }
  }
}

}  // namespace
}  // namespace lobatto::detail
