#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include <lobatto/core/error.hpp>
#include <lobatto/core/formula.hpp>
#include <lobatto/core/nearest_word.hpp>

#include "support/mutation.hpp"
#include "support/refusal.hpp"

namespace lobatto {
namespace {

double value_of(const std::string& text, const Point& x = {}) { return Formula::parse(text)(x); }

testing::AssertionResult is_refused(const std::string& text, const std::string& words,
                                    const FormulaContext& context = {}) {
  return test::is_refused([&] { Formula::parse(text, context); }, words);
}

TEST(Formula, FollowsThePrecedenceOfMathematics) {
  const std::pair<const char*, double> cases[] = {
      {"1 + 2*3", 7},         {"-x^2", -9},       {"2^3^2", 512},      {"2**-1", 0.5},
      {"x - y - 1", 4},       {"12/x/2", 2},      {"2*x**2", 18},      {".5e1 + 1.", 6},
      {"0 < x < 4", 1},       {"0 < x < 2", 0},   {"not x < 0", 1},    {"x > 0 or y > 0 and 0", 1},
      {"mod(y, 3)", 1},       {"mod(x, -2)", -1}, {"if(y, 2, 3)", 2},  {"min(x, 5, y)", -2},
      {"x != 3", 0},          {"x >= 3 && y", 1}, {"floor (y/4)", -1}, {"near(x, 3 + 1e-9)", 1},
      {"sign(y)*abs(y)", -2}, {" \t(x)\n", 3},    {"y^-2", 0.25},      {"near(x, 3 + 1e-7)", 0}};
  for (const auto& [text, expected] : cases) EXPECT_EQ(value_of(text, {3, -2, 0}), expected) << text;
  EXPECT_EQ(Formula::parse("2*pi").constant(), 2 * std::numbers::pi);
}

TEST(Formula, DerivativesMatchDifferences) {
  const FormulaContext context{{{"r", "sqrt(x^2 + y^2)"}, {"theta", "mod(atan2(y, x), 2*pi)"}}};
  const Point x{-0.4, -0.7, 0.3};
  for (const char* text :
       {"x^2*y^3/z", "r^(2/3)*sin(2*theta/3)", "abs(x*y)^1.5", "tan(x)*cos(y*z)", "asin(x*y) + acos(z*x)",
        "atan(5*(r - 1))", "sinh(x)*cosh(y)*tanh(z)", "exp(-r^2)*log(z)", "z^(x*y)", "2^x/r^3",
        "min(x^2, y^3)*max(x*z, y)", "if(x < 0, x^3, log(x))", "mod(7*x*z, y)"}) {
    const Formula f = Formula::parse(text, context);
    for (const Formula& g : {f, f.derivative(0), f.derivative(1)}) {
      for (int axis = 0; axis < 3; ++axis) {
        Point step;
        step[axis] = 1e-6;
        const double slope = g.derivative(axis)(x);
        EXPECT_NEAR(slope, (g(x + step) - g(x - step)) / 2e-6, 1e-7 * (1 + std::abs(slope))) << text;
      }
    }
  }
}

TEST(Formula, UnselectedBranchesAndZeroFactorsLeakNothing) {
  for (const char* text :
       {"if(x > 0, log(x), 0)", "sqrt(max(x, 0))", "(x > 0)*sqrt(x)", "max(x, 0)^0.3", "min(1/y, 0)"}) {
    Formula f = Formula::parse(text);
    for (int order = 0; order < 3; ++order, f = f.derivative(0)) EXPECT_EQ(f({-1, 0, 0}), 0) << text;
  }
  EXPECT_EQ(Formula::parse("sqrt(x^2 + y^2)^2").derivative(0).derivative(0).constant(), 2);
  EXPECT_TRUE(std::isnan(value_of("2*max(1, log(x))", {-1, 0, 0})));
}

TEST(Formula, BatchesAgreeWithSinglePointsExactly) {
  const Formula f = Formula::parse("exp(x)*sin(y) + atan2(y, x)*nx + (1 + x^2)^0.3");
  std::vector<Point> x(301);
  for (int i = 0; i < 301; ++i) x[i] = {0.01 * i - 1, std::cos(i), 0};
  std::vector<double> values(x.size());
  f.evaluate(x, x, values);
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double a = x[i][0], b = x[i][1];
    EXPECT_EQ(values[i], f(x[i], x[i]));
    EXPECT_NEAR(values[i], std::exp(a) * std::sin(b) + std::atan2(b, a) * a + std::pow(1 + a * a, 0.3), 1e-14);
  }
  EXPECT_THROW(f.evaluate(x, {}, values), InputError);
}

TEST(Formula, KnowsItsDegreeAndSurvivesStorage) {
  EXPECT_EQ(Formula::parse("(x + y)^3*z/2 - 1").polynomial_degree(), 4);
  EXPECT_FALSE(Formula::parse("1/x").polynomial_degree());
  const Formula f = -(Formula::coordinate(0) * Formula::normal(1) + 2) / Formula::parse("exp(y)");
  EXPECT_TRUE(f.uses_normal());
  EXPECT_EQ(Formula::deserialize(f.serialize())({3, 0, 0}, {0, 1, 0}), -5);
  EXPECT_EQ(Formula::deserialize(Formula(4).serialize()).constant(), 4);
  EXPECT_THROW(Formula::deserialize(f.serialize().substr(1)), InputError);
}

TEST(Formula, DefinitionsThatDoubleStaySmall) {
  FormulaContext context{{{"a0", "x"}}};
  for (int i = 0; i < 300; ++i) {
    const std::string last = "a" + std::to_string(i);
    context.definitions["a" + std::to_string(i + 1)] = std::string(last).append("*").append(last);
  }
  const Formula f = Formula::parse("a100", context);
  EXPECT_EQ(f.derivative(0)({1, 0, 0}), std::ldexp(1, 100));
  EXPECT_FALSE(f.polynomial_degree());
  EXPECT_TRUE(is_refused("a300", "limit of 200", context));
}

TEST(Formula, ErrorsPointAtTheFault) {
  EXPECT_TRUE(is_refused("2*sinn(x)", "did you mean \"sin\"?\n    2*sinn(x)\n      ^"));
  EXPECT_TRUE(is_refused("raduis", "did you mean \"radius\"", {{{"radius", "1"}}}));
  EXPECT_TRUE(is_refused("a", "a -> b -> a", {{{"a", "b + 1"}, {"b", "2*a"}}}));
  EXPECT_TRUE(is_refused("x", "built in", {{{"x", "1"}}}));
  const std::pair<std::string, const char*> cases[] = {{"", "formula ends"},
                                                       {"sin(x", "\")\""},
                                                       {"2x", "product with *"},
                                                       {"1,5", "decimals"},
                                                       {"x = 1", "=="},
                                                       {"2*π", "ASCII"},
                                                       {"atan2(x)", "2 arguments"},
                                                       {"1e999", "range"},
                                                       {"1 + * 2", "character 5"},
                                                       {std::string(5000, '('), "limit of 200"},
                                                       {std::string(5000, '-'), "limit of 200"},
                                                       {std::string(200000, '1'), "limit of 100000"}};
  for (const auto& [text, words] : cases) EXPECT_TRUE(is_refused(text, words)) << text.substr(0, 20);
}

TEST(Formula, SurvivesMutations) {
  const std::vector<std::string> samples{"r^(2/3) * sin(2 * mod(atan2(y, x), 2 * pi) / 3)",
                                         "if(0 < x <= 1e-3 and not near(y, .5), -x ** 2, max(nx, ny, r))",
                                         "exp(-1000 * ((x - 0.5)^2 + r^-3)) / abs(z)"};
  const std::vector<std::string> words{"(",     ")",   ",",   "^",  "-",       "r",  "0",
                                       "1e308", "1/0", "0/0", "64", "sqrt(x)", "not"};
  test::fuzz(samples, words, 3000, [](const std::string& text) {
    for (const Formula& f :
         {Formula::parse(text, {{{"r", "sqrt(x^2 + y^2)"}}}), Formula::parse("r^2", {{{"r", text}}})}) {
      const Formula curvature = f.derivative(0).derivative(1);
      const double value = curvature({0.3, -0.2, 0.1}),
                   stored = Formula::deserialize(curvature.serialize())({0.3, -0.2, 0.1});
      EXPECT_TRUE(value == stored || (std::isnan(value) && std::isnan(stored))) << text;
      EXPECT_LE(curvature.polynomial_degree().value_or(0), f.polynomial_degree().value_or(1000)) << text;
    }
  });
  test::fuzz({Formula::parse(samples[0], {{{"r", "x"}}}).serialize()}, words, 1000, [](const std::string& bytes) {
    Formula::deserialize(bytes).derivative(0)({1, 2, 3});
  });
}

TEST(NearestWord, FindsSlipsOnly) {
  const std::vector<std::string> keys{"tolerance", "max_degree", "max_dofs", "on"};
  EXPECT_EQ(detail::nearest_word("tolerence", keys), "tolerance");
  EXPECT_EQ(detail::nearest_word("tol", keys), "tolerance");
  EXPECT_EQ(detail::nearest_word("Max-Dofs", keys), "max_dofs");
  EXPECT_FALSE(detail::nearest_word("colour", keys));
}

}  // namespace
}  // namespace lobatto
