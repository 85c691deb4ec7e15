#include <gtest/gtest.h>

#include <lobatto/core/error.hpp>
#include <lobatto/element/design.hpp>
#include <lobatto/element/nodal.hpp>

#include "support.hpp"

namespace lobatto::test {
namespace {

Element singular(Shape shape, int degree, Singular kind, double exponent, Polynomials polynomials = Polynomials::trunk,
                 Family family = Family::szabo_babuska, int apex = 0) {
  Element element = uniform_element(shape, degree, family, polynomials);
  element.singular = kind;
  element.exponent = exponent;
  element.apex = apex;
  return element;
}

template <class Check>
void sweep(Check check) {
  std::mt19937 random(2);
  for (const auto kind : {Singular::semi_radial, Singular::quarter_point, Singular::power, Singular::collapsed})
    for (const auto polynomials : {Polynomials::trunk, Polynomials::tensor})
      for (const auto family : {Family::szabo_babuska, Family::orthogonal, Family::lagrange})
        for (const double exponent : {0.5, 2.0 / 3, 0.5445})
          for (int degree = 1; degree <= 5; ++degree) {
            const Element element =
                singular(Shape::triangle, degree, kind, exponent, polynomials, family, static_cast<int>(random() % 3));
            SCOPED_TRACE(describe(element) + ", exponent " + std::to_string(exponent));
            check(element, random);
          }
}

TEST(SingularElement, DerivativesMatchDifferences) {
  sweep([](Element element, std::mt19937& random) {
    const Point x = random_points(Shape::triangle, 6, 1, random)[0];
    const Point step{1e-6, 2e-6, 0};
    const Tabulation t = tabulate(shuffled(std::move(element), 1, random), std::array{x, x + step, x - step});
    for (int i = 0; i < t.table.columns(); ++i)
      ASSERT_NEAR(step[0] * t.derivative(0, 0, i) + step[1] * t.derivative(1, 0, i),
                  (t.value(1, i) - t.value(2, i)) / 2, 1e-11);
  });
}

/// The values at a point of an edge of the functions of its two vertices and of itself. The others must vanish.
std::vector<double> trace(const Element& element, int from, int to, double fraction) {
  const ReferenceCell& cell = reference_cell(element.shape);
  const int n = cell.vertex_count(), edge = n + ((from + 1) % n == to ? from : to);
  detail::ElementBasis chosen;
  detail::select_basis(element, chosen);
  const Tabulation t =
      tabulate(element, std::array{(1 - fraction) * cell.vertices[from] + fraction * cell.vertices[to]});
  std::vector<double> values{t.value(0, from), t.value(0, to)};
  for (int i = 0; i < chosen.size(); ++i) {
    if (i >= chosen.first[edge] && i < chosen.first[edge + 1]) {
      values.push_back(t.value(0, i));
    } else if (i != from && i != to) {
      EXPECT_NEAR(t.value(0, i), 0, 1e-11);
    }
  }
  return values;
}

/// Gives a neighbour's edge the direction that the element's has, and compares their functions along it.
void expect_conforming(const Element& element, int from, int to, Element neighbour, int its_from, int its_to) {
  if ((element.order[from] < element.order[to]) != (its_from < its_to))
    std::swap(neighbour.order[its_from], neighbour.order[its_to]);
  const std::vector<double> own = trace(element, from, to, 0.3), other = trace(neighbour, its_from, its_to, 0.3);
  ASSERT_EQ(own.size(), other.size());
  for (std::size_t i = 0; i < own.size(); ++i) EXPECT_NEAR(own[i], other[i], 1e-11);
}

TEST(SingularElement, ConformsWithItsKindAlongRadialEdgesAndWithRegularCellsOutside) {
  sweep([](Element element, std::mt19937& random) {
    const int degree = element.degrees[6], a = element.apex, b = (a + 1) % 3, c = (a + 2) % 3;
    Element fellow = element,
            strip = uniform_element(Shape::quadrilateral, degree, element.family, element.polynomials);
    expect_conforming(element = shuffled(element, degree, random), b, c, strip, 1, 0);
    fellow.apex = 1;
    expect_conforming(element, a, b, fellow, 1, 0);
    expect_conforming(element, a, c, fellow, 1, 2);
    strip.singular = element.singular;
    strip.exponent = element.exponent;
    strip.apex = 2;
    expect_conforming(element, a, b, strip, 2, 1);
    expect_conforming(element, a, c, strip, 3, 0);
  });
}

TEST(SingularElement, RulesIntegrateStiffnessAndMassToRoundOff) {
  sweep([](const Element& element, std::mt19937&) {
    const auto integrals = [&](int degree) {
      const Quadrature& rule = rule_of(element, 6, degree);
      const Tabulation t = tabulate(element, rule.points);
      std::vector<double> sums;
      for (int i = 0; i < t.table.columns(); ++i)
        for (int block = 0; block < 3; ++block) {
          sums.push_back(0);
          for (int q = 0; q < t.points; ++q)
            sums.back() += rule.weights[q] * std::pow(t.table(block * t.points + q, i), 2);
        }
      return sums;
    };
    const auto own = integrals(2 * element.degrees[6]), finer = integrals(2 * element.degrees[6] + 6);
    for (std::size_t i = 0; i < own.size(); ++i) ASSERT_NEAR(own[i], finer[i], 1e-10 * (1 + finer[i]));
    for (int entity = 0; entity < 7; ++entity) {
      double sum = 0;
      for (const double weight : rule_of(element, entity, 2).weights) sum += weight;
      EXPECT_NEAR(sum, entity == 6 ? 0.5 : 1, 1e-13);
    }
  });
}

TEST(SingularElement, IntegratesTheEnergyOfAStrongSingularityAtAnyVertex) {
  for (int apex = 0; apex < 3; ++apex) {
    const double exponent = 0.127;
    const Element element =
        singular(Shape::triangle, 1, Singular::semi_radial, exponent, Polynomials::trunk, Family::szabo_babuska, apex);
    const Quadrature& rule = rule_of(element, 6, 16);
    const Tabulation t = tabulate(element, rule.points);
    double energy = 0;
    for (int q = 0; q < t.points; ++q)
      energy += rule.weights[q] * (std::pow(t.derivative(0, q, apex), 2) + std::pow(t.derivative(1, q, apex), 2));
    EXPECT_NEAR(energy, (apex == 0 ? 2 : 1) * exponent / 2, 1e-6);
  }
}

TEST(SingularElement, OkabesMapHasHisJacobian) {
  // With t = r^exponent, the area element is t^(2 / exponent - 1) / exponent: his equation (85).
  const double exponent = 0.4;
  const Element element = singular(Shape::triangle, 1, Singular::semi_radial, exponent);
  const Tabulation t = tabulate(element, std::array{Point{0.2, 0.1, 0}});
  const double radial = 1 - t.value(0, 0);
  const double area = t.derivative(0, 0, 1) * t.derivative(1, 0, 2) - t.derivative(1, 0, 1) * t.derivative(0, 0, 2);
  EXPECT_NEAR(radial, std::pow(0.3, exponent), 1e-15);
  EXPECT_NEAR(radial / area, std::pow(radial, 2 / exponent - 1) / exponent, 1e-14);
}

TEST(SingularElement, QuarterPointElementHasBathesNodesAndStrain) {
  const Element element =
      singular(Shape::triangle, 2, Singular::quarter_point, 1, Polynomials::trunk, Family::lagrange);
  EXPECT_LT(norm(nodes(element)[3] - Point{0.25, 0, 0}), 1e-15);
  const double x = 0.09;  // His example 5.17, along the first edge.
  const Tabulation t = tabulate(element, std::array{Point{x, 0, 0}});
  EXPECT_NEAR(t.derivative(0, 0, 0), 2 - 1.5 / std::sqrt(x), 1e-13);
  EXPECT_NEAR(t.derivative(0, 0, 1), 2 - 0.5 / std::sqrt(x), 1e-13);
  EXPECT_NEAR(t.derivative(0, 0, 3), 2 / std::sqrt(x) - 4, 1e-13);
}

TEST(SingularElement, CollapsedEightNodeQuadrilateralWithAndWithoutBathesCorrection) {
  const double r = 0.3, s = -0.4;  // His equation (5.36), with the side s = 1 collapsed to the origin.
  const Point x = (1 - s) / 2 * Point{(1 - r) / 2, (1 + r) / 2, 0};
  const auto functions = [&](double correction) {
    const double h6 = (1 - s * s) * (1 - r) / 2, h7 = (1 - r * r) * (1 - s) / 2, h8 = (1 - s * s) * (1 + r) / 2;
    return std::vector{(1 + s) / 2 - (1 - s * s) / 2,
                       (1 - r) * (1 - s) / 4 - (h6 + h7) / 2 + correction,
                       (1 + r) * (1 - s) / 4 - (h7 + h8) / 2 + correction,
                       h6,
                       h7 - 2 * correction,
                       h8};
  };
  expect_values(singular(Shape::triangle, 2, Singular::collapsed, 1, Polynomials::trunk, Family::lagrange), x,
                functions(0));
  expect_values(uniform_element(Shape::triangle, 2, Family::lagrange), x, functions((1 - r * r) * (1 - s * s) / 8));
}

TEST(SingularElement, HughessPointAndLineElements) {
  const double a = 0.6, r = 0.37, s = 0.2, t = std::pow(r, a);
  const auto element = [&](Shape shape, int degree, int apex) {
    return singular(shape, degree, Singular::power, a, Polynomials::tensor, Family::lagrange, apex);
  };
  expect_values(element(Shape::quadrilateral, 1, 3), {r, s, 0}, {(1 - t) * (1 - s), t * (1 - s), t * s, (1 - t) * s});
  expect_values(element(Shape::triangle, 1, 0), {r * (1 - s), r * s, 0}, {1 - t, t * (1 - s), t * s});

  // His equations (3.II.7-9), times the quadratic functions across.
  const double n3 = (t - 2 * std::pow(0.5, a) * r) / (1 - 2 * std::pow(0.5, a)), n1 = 1 - 2 * r + n3,
               n2 = 2 * r - 2 * n3;
  const double p1 = (1 - s) * (1 - 2 * s), p2 = 4 * s * (1 - s), p3 = s * (2 * s - 1);
  expect_values(element(Shape::quadrilateral, 2, 3), {r, s, 0},
                {n1 * p1, n3 * p1, n3 * p3, n1 * p3, n2 * p1, n3 * p2, n2 * p3, n1 * p2, n2 * p2});
  expect_values(element(Shape::triangle, 2, 0), {r * (1 - s), r * s, 0},
                {n1, n3 * p1, n3 * p3, n2 * p1, n3 * p2, n2 * p3, n2 * p2});
}

TEST(SingularElement, HoldsTheRadialFunctionsOfADesign) {
  Design design;
  design.radial = {[](const Dual<1>& r) { return 2.0 + 3.0 * pow(r, 0.3); },
                   [](const Dual<1>& r) { return pow(r, 0.6); }, [](const Dual<1>& r) { return sin(r); }};
  Element element = singular(Shape::triangle, 3, Singular::power, 0.3, Polynomials::tensor);
  element.design = std::make_shared<Design>(design);
  const auto& points = quadrature(Shape::triangle, 21).points;
  const auto function = [](const Point& x) {
    const double r = x[0] + x[1];
    return 1 + std::pow(r, 0.3) * x[0] / r + std::pow(r, 0.6) + std::sin(r) * std::pow(x[1] / r, 3);
  };
  EXPECT_LT(misfit(tabulate(element, points), points, function), 1e-11);
}

TEST(SingularElement, OpenTipHasAStrainLikeOneOverR) {
  // A quadrilateral whose singular edge has no length: x = r (1 - s), y = r s. Its two tip vertices move apart.
  const Element element =
      singular(Shape::quadrilateral, 2, Singular::quarter_point, 1, Polynomials::trunk, Family::lagrange, 3);
  for (const double r : {1e-6, 1e-10}) {
    const Tabulation t = tabulate(element, std::array{Point{r, 0.5, 0}});
    const double along_y = t.derivative(0, 0, 3) + 0.5 / r * t.derivative(1, 0, 3);
    EXPECT_NEAR(r * along_y, 0.5, 4 * std::sqrt(r));
  }
}

TEST(SingularElement, RefusesWhatItCannotBe) {
  const std::array x{Point{0.2, 0.2, 0.2}};
  EXPECT_THROW(tabulate(singular(Shape::tetrahedron, 2, Singular::semi_radial, 0.5), x), InputError);
  EXPECT_THROW(tabulate(singular(Shape::triangle, 2, Singular::semi_radial, -1), x), InputError);
  EXPECT_THROW(tabulate(singular(Shape::triangle, 2, Singular::power, 1), x), InputError);
}

}  // namespace
}  // namespace lobatto::test
