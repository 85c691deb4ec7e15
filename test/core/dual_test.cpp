#include <lobatto/core/dual.hpp>

#include <gtest/gtest.h>

// This file is outside the namespace lobatto on purpose, as a user's weak form is.
namespace {

using Pair = lobatto::Dual<2>;

/// The value on duals must be that on doubles, and the slopes its central differences.
template <class F>
void expect_differentiated(const char* name, F f, double x, double y) {
  const Pair result = f(Pair::variable(x, 0), Pair::variable(y, 1));
  const double h = 1e-6;
  static_assert(std::is_same_v<decltype(f(x, y)), double>);
  EXPECT_NEAR(result.value, f(x, y), 1e-14) << name;
  EXPECT_NEAR(result.slope[0], (f(x + h, y) - f(x - h, y)) / (2 * h), 1e-7) << name;
  EXPECT_NEAR(result.slope[1], (f(x, y + h) - f(x, y - h)) / (2 * h), 1e-7) << name;
}

#define EXPECT_DIFFERENTIATED(call, x, y)                                 \
  expect_differentiated(                                                  \
      #call, [](auto a, [[maybe_unused]] auto b) { return call; }, x, y); \
  expect_differentiated(                                                  \
      #call, [](auto a, [[maybe_unused]] auto b) { return lobatto::call; }, x, y)

TEST(Dual, HasTheValueAndSlopeOfEachFunctionOfOneArgument) {
  for (const double x : {-0.7, 0.3}) {
    EXPECT_DIFFERENTIATED(abs(a), x, 0);
    EXPECT_DIFFERENTIATED(fabs(a), x, 0);
    EXPECT_DIFFERENTIATED(cbrt(a), x, 0);
    EXPECT_DIFFERENTIATED(exp(a), x, 0);
    EXPECT_DIFFERENTIATED(exp2(a), x, 0);
    EXPECT_DIFFERENTIATED(expm1(a), x, 0);
    EXPECT_DIFFERENTIATED(log1p(a), x, 0);
    EXPECT_DIFFERENTIATED(erf(a), x, 0);
    EXPECT_DIFFERENTIATED(erfc(a), x, 0);
    EXPECT_DIFFERENTIATED(floor(a), x, 0);
    EXPECT_DIFFERENTIATED(ceil(a), x, 0);
    EXPECT_DIFFERENTIATED(sin(a), x, 0);
    EXPECT_DIFFERENTIATED(cos(a), x, 0);
    EXPECT_DIFFERENTIATED(tan(a), x, 0);
    EXPECT_DIFFERENTIATED(asin(a), x, 0);
    EXPECT_DIFFERENTIATED(acos(a), x, 0);
    EXPECT_DIFFERENTIATED(atan(a), x, 0);
    EXPECT_DIFFERENTIATED(sinh(a), x, 0);
    EXPECT_DIFFERENTIATED(cosh(a), x, 0);
    EXPECT_DIFFERENTIATED(tanh(a), x, 0);
    EXPECT_DIFFERENTIATED(asinh(a), x, 0);
    EXPECT_DIFFERENTIATED(atanh(a), x, 0);
  }
  EXPECT_DIFFERENTIATED(sqrt(a), 1.7, 0);
  EXPECT_DIFFERENTIATED(log(a), 1.7, 0);
  EXPECT_DIFFERENTIATED(log2(a), 1.7, 0);
  EXPECT_DIFFERENTIATED(log10(a), 1.7, 0);
  EXPECT_DIFFERENTIATED(acosh(a), 1.7, 0);
}

TEST(Dual, MixesWithNumbersInFunctionsOfTwoArguments) {
  for (const double y : {-0.4, 1.9}) {
    EXPECT_DIFFERENTIATED(pow(a, b), 0.8, y);
    EXPECT_DIFFERENTIATED(pow(a, 3), y, 0);
    EXPECT_DIFFERENTIATED(pow(2, a), y, 0);
    EXPECT_DIFFERENTIATED(atan2(a, b), 0.8, y);
    EXPECT_DIFFERENTIATED(atan2(1, a), y, 0);
    EXPECT_DIFFERENTIATED(hypot(a, b), 0.8, y);
    EXPECT_DIFFERENTIATED(fmax(a, b), 0.8, y);
    EXPECT_DIFFERENTIATED(fmin(0.5, a), y, 0);
    expect_differentiated(
        "max", [](auto a, auto b) { return lobatto::max(a, b) + lobatto::max(0, b); }, 0.8, y);
    expect_differentiated(
        "min", [](auto a, auto b) { return lobatto::min(a, b) + lobatto::min(b, 0.5); }, 0.8, y);
  }
}

TEST(Dual, AgreesWithDoublesAtTheEdgesOfDomains) {
  const Pair zero = Pair::variable(0, 0), negative = Pair::variable(-2, 0);
  EXPECT_EQ(pow(zero, Pair(2)).slope[0], 0);
  EXPECT_EQ(pow(negative, Pair(2)).value, 4);
  EXPECT_EQ(pow(negative, Pair(2)).slope[0], -4);
  EXPECT_EQ(hypot(zero, 0).slope[0], 0);
  EXPECT_TRUE(std::isnan(lobatto::max(0, sqrt(negative)).value));
  EXPECT_TRUE(std::isnan(lobatto::min(0, sqrt(-2.0))));
  EXPECT_EQ(fmax(sqrt(negative), 1).value, 1);
}

TEST(Dual, SharesMaxAndMinWithTheStandardLibrary) {
  using namespace std;
  using namespace lobatto;
  static_assert(is_same_v<decltype(max(1, 2)), const int&>);
  EXPECT_EQ(max(1.5, 2.5) + min(1, 0.5) + abs(-0.25), 3.25);
  EXPECT_EQ(max(Pair::variable(1, 0), Pair::variable(2, 1)).slope[1], 1);
}

}  // namespace
