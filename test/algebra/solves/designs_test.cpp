// Elements with a caller's own radial functions or product functions, in solves.

#include <gtest/gtest.h>

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/element/design.hpp>
#include <lobatto/element/nodal.hpp>
#include <support/refusal.hpp>
#include <support/samples.hpp>

namespace lobatto {
namespace {

double error_of(const Space& space, const std::string& solution) {
  const Formula exact = Formula::parse(solution);
  const Problem problem = samples::poisson(exact);
  return error_norms(problem, solve(problem, space).field, {exact}).energy.relative;
}

/// Six triangles round the corner of the L, whose radial functions are these powers.
Space corner_space(int degree, const std::vector<double>& powers) {
  MeshData data{.points = {{0, 0}, {1, 0}, {1, 1}, {0, 1}, {-1, 1}, {-1, 0}, {-1, -1}, {0, -1}}};
  for (Index k = 1; k < 7; ++k) data.pieces.push_back({Shape::triangle, {0, k, k + 1}});
  const auto design = std::make_shared<Design>();
  for (const double a : powers) design->radial.emplace_back([a](const Dual<1>& r) { return pow(r, a); });
  return {Mesh(data), degree, {Family::szabo_babuska, Polynomials::tensor, Singular::power, {{{}, 2.0 / 3}}, design}};
}

const std::string angle = "(mod(atan2(y, x) + pi/4, 2*pi) - pi/4)";
const std::string two_terms = "(x^2 + y^2)^(1/3)*sin(2/3*" + angle + ") + (x^2 + y^2)^(2/3)*sin(4/3*" + angle + ") + x";

TEST(OwnRadialFunctions, PassThePatchTestAndConvergeExponentially) {
  const std::vector powers{2.0 / 3, 1.0, 4.0 / 3};
  EXPECT_LT(error_of(corner_space(3, powers), "1 + 2*x - 3*y"), 1e-10);
  double last = error_of(corner_space(4, powers), two_terms);
  for (const int degree : {6, 8}) {
    const double error = error_of(corner_space(degree, powers), two_terms);
    EXPECT_LT(error, last / 15) << degree;
    last = error;
  }
  EXPECT_LT(last, error_of(corner_space(8, {}), two_terms) / 100);
}

TEST(OwnRadialFunctions, ServeInAnAdaptiveRun) {
  const Formula exact = Formula::parse(two_terms);
  const Result result =
      adapt(samples::poisson(exact), corner_space(2, {2.0 / 3, 1, 4.0 / 3}), {.tolerance = 1e-5, .exact = {exact}});
  EXPECT_EQ(result.status, Status::converged);
  EXPECT_LT(result.steps.back().error->energy.relative, 1.25e-5);
}

TEST(OwnRadialFunctions, MustBeIndependent) {
  EXPECT_TRUE(test::is_refused([] { error_of(corner_space(4, {0.5, 1, 2}), "x"); }, "radial function 4 "));
  EXPECT_TRUE(test::is_refused([] { error_of(corner_space(2, {0.5, 0.5}), "x"); }, "radial function 2 "));
}

const std::vector<Point> irregular{{0.2, 0.15, 0}, {0.55, 0.25, 0}, {0.3, 0.5, 0}};

SpaceOptions with_products(const std::vector<Point>& points, Family family = Family::lagrange_equispaced) {
  return {.family = family, .design = std::make_shared<Design>(Design{{{Shape::triangle, 4, points, true}}})};
}

TEST(OkabesProducts, AreThoseOfTheFormula) {
  Element element = uniform_element(Shape::triangle, 4, Family::lagrange);
  element.design = with_products(irregular).design;
  const double x = 0.37, y = 0.11, w = 1 - x - y;
  const Tabulation functions = tabulate(element, std::array{Point{x, y, 0}});
  // The first node has the least x and y, and the greatest w. The others share w = 0.2, which is a root only once.
  EXPECT_NEAR(functions.value(0, 12), x / 0.2 * y / 0.15 * w / 0.65 * (w - 0.2) / 0.45, 1e-13);
  EXPECT_NEAR(functions.value(0, 13),
              x / 0.55 * (x - 0.2) / 0.35 * (x - 0.3) / 0.25 * y / 0.25 * (y - 0.15) / 0.1 * w / 0.2, 1e-13);
  const Tabulation at_nodes = tabulate(element, nodes(element));
  for (int a = 0; a < 15; ++a)
    for (int i = 0; i < 15; ++i) EXPECT_NEAR(at_nodes.value(a, i), a == i, 1e-12);
}

TEST(OkabesProducts, PassThePatchTestOfDegreeTwoOnEveryShapeWithTriangles) {
  for (const Shape shape : {Shape::triangle, Shape::tetrahedron, Shape::prism, Shape::pyramid}) {
    const Mesh mesh(samples::scrambled_box(shape, shape == Shape::triangle ? 3 : 1, 7));
    const std::string exact = mesh.dimension() == 2 ? "x*y + x^2 - 3*y" : "x*y + x^2 - 3*y*z + z";
    EXPECT_LT(error_of(Space(mesh, 4, with_products(irregular)), exact), 1e-9) << to_string(shape);
  }
}

TEST(OkabesProducts, ConvergeAtTheRateTwoAndOnALatticeAtTheFullRate) {
  const auto rate = [](const std::vector<Point>& points) {
    const auto error = [&](int n) {
      return error_of(Space(samples::box(Shape::triangle, n), 4, with_products(points)), "sin(3*x + y)");
    };
    return std::log2(error(8) / error(16));
  };
  EXPECT_NEAR(rate(irregular), 2, 0.15);
  EXPECT_NEAR(rate({{0.25, 0.25, 0}, {0.5, 0.25, 0}, {0.25, 0.5, 0}}), 4, 0.1);
}

TEST(OkabesProducts, AreRefusedWhereTheyHaveNoMeaning) {
  const Mesh mesh = samples::box(Shape::triangle, 2);
  EXPECT_TRUE(test::is_refused([&] { error_of(Space(mesh, 4, with_products(irregular, Family::orthogonal)), "x"); },
                               "Lagrange"));
  const Problem problem = samples::poisson(Formula::parse("sin(x)"));
  EXPECT_TRUE(test::is_refused([&] { adapt(problem, Space(mesh, 4, with_products(irregular))); }, "estimated"));
}

}  // namespace
}  // namespace lobatto
