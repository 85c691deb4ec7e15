#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include <lobatto/adapt/study.hpp>
#include <lobatto/physics/scalar.hpp>

namespace lobatto {
namespace {

template <class Law>
std::vector<detail::Observation> observed(Law law) {
  std::vector<detail::Observation> sequence;
  for (const double size : {10, 35, 90, 300, 700, 2500}) sequence.push_back({size, law(size)});
  return sequence;
}

TEST(Fit, TellsTheLawsApartAndFindsTheirRates) {
  const Fit power = detail::fit_errors(observed([](double n) { return 3 * std::pow(n, -1.5); }), 3).value();
  EXPECT_FALSE(power.exponential);
  EXPECT_NEAR(power.rate, 1.5, 1e-10);
  EXPECT_NEAR(power.factor, 3, 1e-9);
  const Fit fast = detail::fit_errors(observed([](double n) { return 2 * std::exp(-0.8 * std::cbrt(n)); }), 3).value();
  EXPECT_TRUE(fast.exponential);
  EXPECT_NEAR(fast.rate, 0.8, 1e-10);
  EXPECT_FALSE(detail::fit_errors(observed([](double) { return 1e-16; }), 3));
}

TEST(Extrapolation, IsExactForAPowerLaw) {
  EXPECT_NEAR(detail::extrapolate(observed([](double n) { return 5 - 2 * std::pow(n, -0.7); })).value, 5, 1e-12);
}

TEST(Extrapolation, HasAnUncertaintyThatCoversOtherLaws) {
  const std::vector<double (*)(double)> laws{[](double n) { return 5 + std::pow(n, -0.7) + 9 / n; },
                                             [](double n) { return 5 - std::exp(-0.5 * std::cbrt(n)); },
                                             [](double n) { return 5 + std::cos(n) / n; }, [](double) { return 5.0; }};
  for (const auto law : laws) {
    const Limit limit = detail::extrapolate(observed(law));
    EXPECT_LE(std::abs(limit.value - 5), limit.uncertainty);
    EXPECT_LT(limit.uncertainty, 0.05);
  }
}

TEST(Study, FindsOrdersAndLimitsWithOrWithoutTheExactSolution) {
  constexpr double pi = std::numbers::pi;
  const Mesh mesh = box_mesh({Shape::triangle, {2, 2}});
  ScalarEquation equation;
  equation.material.source = Formula::parse("2*pi^2*sin(pi*x)*sin(pi*y)");
  equation.boundaries.push_back({"*", 0.0});
  StudyOptions options;
  options.refinements = {0, 1, 2, 3};  // A fourth value confirms an extrapolation.
  options.outputs = {{"mean", [](const Result& result) { return cell_integral({})(result.problem, result.solution); }}};
  for (const bool exact : {false, true}) {
    if (exact) options.adapt.exact = {Formula::parse("sin(pi*x)*sin(pi*y)")};
    const Study found = study(make_problem(equation, mesh), Space(mesh, 1), options);
    ASSERT_EQ(found.rates.size(), 3);
    for (const Study::Rate& rate : found.rates) {
      EXPECT_NEAR(rate.energy, rate.expected_energy, 0.15);
      EXPECT_TRUE(exact ? std::abs(rate.l2 - rate.expected_l2) < 0.15 : std::isnan(rate.l2));
    }
    ASSERT_EQ(found.limits.size(), 2);
    EXPECT_NEAR(found.limits[0].limit.value, pi * pi / 2, found.limits[0].limit.uncertainty);
    EXPECT_NEAR(found.limits[1].limit.value, 4 / (pi * pi), found.limits[1].limit.uncertainty);
    EXPECT_LT(found.limits[0].limit.uncertainty, 1e-4);
  }
}

TEST(Study, LeavesOutWhatExceedsMaxDofs) {
  const Mesh mesh = box_mesh({Shape::triangle, {2, 2}});
  ScalarEquation equation;
  equation.material.source = 1.0;
  equation.boundaries.push_back({"*", 0.0});
  StudyOptions options;
  options.adapt.max_dofs = 49;  // Of the squares of 1, 3, 7; 3, 7, 15; and 5, 11, 23.
  EXPECT_EQ(study(make_problem(equation, mesh), Space(mesh, 1), options).left_out, 3);
}

TEST(Table, KeepsWordsAsWordsInEveryFormat) {
  const Table table{"t", "T", {{"=1+1"}, {"e", Table::Notation::error}}, {{"<b>\"a_b\",%", 1.5e-3}, {"", NAN}}};
  EXPECT_EQ(to_string(table, TableFormat::csv), "'=1+1,e\n\"<b>\"\"a_b\"\",%\",0.0015\n,\n");
  EXPECT_EQ(to_string(table, TableFormat::html).find("<b>"), std::string::npos);
  EXPECT_NE(to_string(table, TableFormat::latex).find(R"(a\_b",\% & $1.50 \times 10^{-3}$)"), std::string::npos);
  EXPECT_NE(to_string(table, TableFormat::json).find(R"({"=1+1": "", "e": null})"), std::string::npos);
}

}  // namespace
}  // namespace lobatto
