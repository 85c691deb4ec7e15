#include <gtest/gtest.h>

#include <random>

#include <lobatto/core/formula/enclosure.hpp>

namespace lobatto::detail {
namespace {

Enclosure on(const char* text, const Point& lower, const Point& upper) {
  return Encloser(Formula::parse(text))(lower, upper, {}, 6);
}

TEST(Enclosure, HoldsEveryValueInTheBox) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> anywhere(-2, 2), share(0, 1);
  for (const char* text :
       {"sin(3*x)*cos(y - z) + tan(x*y)", "asin(x/2) + acos(y/2) - atan(5*z)", "sinh(x)/cosh(y) + tanh(9*z)",
        "exp(-x^2*y)*log(3 + z)", "sqrt(x^2 + y^2) + (x^2 + z^2)^0.3 + 2^y + x^-3 + y^71", "abs(x - y) + floor(2*z)",
        "atan2(y, x) + mod(z, 0.7)", "min(x, y*z) - max(x*x, y)", "if(x < y and not z >= 0.3, x, 1/y) + sign(z)"}) {
    const Formula formula = Formula::parse(text);
    const Encloser encloser(formula);
    for (int box = 0; box < 300; ++box) {
      Point lower, upper;
      for (int k = 0; k < 3; ++k) upper[k] = std::lerp(lower[k] = anywhere(random), 2, std::pow(share(random), 3));
      const Enclosure range = encloser(lower, upper, {}, 6);
      for (int i = 0; i < 10; ++i) {
        Point x;
        for (int k = 0; k < 3; ++k) x[k] = std::lerp(lower[k], upper[k], share(random));
        const double value = formula(x), slack = 1e-12 * std::abs(value);
        ASSERT_TRUE(range.lower <= value + slack && value - slack <= range.upper) << text << " at " << to_string(x);
      }
    }
  }
}

TEST(Enclosure, TellsTheHeightAndTheAxesOfWhatMayHide) {
  EXPECT_EQ(on("sin(3*x)*exp(y) + sqrt(2 + z)", {0, 0, 0}, {1, 1, 1}).hidden, 0);
  const char* const peak = "sin(y) + 5*exp(-1e6*(x - 0.3)^2)";
  EXPECT_NEAR(on(peak, {0, 0}, {1, 1}).hidden, 5, 1e-12);
  EXPECT_EQ(on(peak, {0, 0}, {1, 1}).axes, 1U);
  EXPECT_LT(on(peak, {0.31, 0}, {1, 1}).hidden, 1e-40);
  EXPECT_EQ(on("if(y < 0.5, 1, 100)", {0, 0.499}, {1, 1}).hidden, 99);
  EXPECT_EQ(on("if(y < 0.5, 1, 100)", {0, 0.5}, {1, 1}).hidden, 0);
}

}  // namespace
}  // namespace lobatto::detail
