#include <lobatto/estimate/error_norms.hpp>
#include <support/samples.hpp>

#include "physics/bodies.hpp"

namespace lobatto::testing {
namespace {

Field solved(const Problem& problem, const Mesh& mesh, int degree) { return solve(problem, Space(mesh, degree)).field; }

TEST(Scalar, ExactDataReproducesAPolynomialWithEveryKindOfCoefficient) {
  for (const Shape shape : samples::shapes) {
    const int d = reference_cell(shape).dimension;
    const Mesh mesh = samples::box(shape, 2);
    ScalarEquation equation{{.diffusion = {}, .reaction = formula("1 + x"), .exact_source = true}};
    for (int i = 0; i < d * d; ++i)
      equation.material.diffusion.emplace_back(formula(i % (d + 1) == 0 ? "2 + x" : i < d ? "0.5" : "0.2"));
    for (int i = 0; i < d; ++i) equation.material.velocity.emplace_back(1.0 + i);
    equation.exact = formula("x^2 + x*y - y*z + 1");
    equation.boundaries = {{.on = "xmin", .value = *equation.exact},
                           {.on = "*", .robin = formula("x"), .exact_flux = true}};
    const Problem problem = make_problem(equation, mesh);
    EXPECT_LT(error_norms(problem, solved(problem, mesh, 2), {*equation.exact}).h1.relative, 1e-10) << to_string(shape);
  }
}

TEST(Scalar, ExactDataFollowsTheLastRegionOfEachCell) {
  const Mesh mesh = with_cells(with_cells(samples::box(Shape::triangle, 4), "right", "x > 0.49"), "far", "x > 0.74");
  ScalarEquation equation{{.exact_source = true}};
  equation.regions = {{"right", {.diffusion = {2.0}, .exact_source = true}},
                      {"far", {.diffusion = {4.0}, .exact_source = true}}};
  equation.exact = formula("y^2 + if(x < 0.5, x, if(x < 0.75, 0.25 + x/2, 0.4375 + x/4))");
  equation.boundaries = {{.on = "xmin", .value = *equation.exact}, {.on = "*", .exact_flux = true}};
  const Problem problem = make_problem(equation, mesh);
  EXPECT_LT(error_norms(problem, solved(problem, mesh, 2), {*equation.exact}).h1.relative, 1e-11);
}

TEST(Scalar, ErrorsNameTheCoefficient) {
  const Mesh mesh = samples::box(Shape::triangle, 2);
  const auto refused = [&](const ScalarEquation::Material& material, const std::string& words) {
    return test::is_refused([&] { solved(make_problem({material, {}, {{"*", 0.0}}}, mesh), mesh, 2); }, words);
  };
  EXPECT_TRUE(refused({.diffusion = {formula("x - 0.5")}}, "diffusion is -"));
  EXPECT_TRUE(refused({.diffusion = {1.0, 2.0, 2.0, 1.0}}, "not positive definite"));
  EXPECT_TRUE(refused({.diffusion = {1.0, 2.0}}, "2 x 2"));
  EXPECT_TRUE(refused({.velocity = {1.0}}, "velocity has 1 entries"));
  EXPECT_TRUE(refused({.source = formula("sqrt(x - 2)")}, "source is not a number"));
  EXPECT_TRUE(refused({.exact_source = true}, "no exact solution"));
}

/// Values on xmin and ymin, which meet; a Robin condition on xmax; a flux on ymax.
Problem mixed_problem(const Mesh& mesh, std::string_view exact) {
  ScalarEquation equation{{.diffusion = {3.0}, .exact_source = true}};
  equation.exact = formula(exact);
  equation.boundaries = {{.on = {"xmin", "ymin"}, .value = *equation.exact},
                         {.on = "xmax", .robin = 2.0, .exact_flux = true},
                         {.on = "ymax", .exact_flux = true}};
  return make_problem(equation, mesh);
}

TEST(Flux, IsExactOnEveryKindOfSide) {
  const Mesh mesh = samples::box(Shape::triangle, 3);
  const Problem problem = mixed_problem(mesh, "x^2 + 2*x*y + 3*y + x");
  for (const Family family : {Family::szabo_babuska, Family::lagrange}) {
    const Field u = solve(problem, Space(mesh, 2, {family})).field;
    EXPECT_NEAR(boundary_flux("xmin")(problem, u), -6, 1e-11);
    EXPECT_NEAR(boundary_flux("ymin")(problem, u), -12, 1e-11);
    EXPECT_NEAR(boundary_flux("xmax")(problem, u), 12, 1e-11);
    EXPECT_NEAR(boundary_flux({"ymax", "xmin"})(problem, u), 6, 1e-11);
  }
}

TEST(Flux, BalancesTheSourceOnACoarseMesh) {
  const Mesh mesh = samples::box(Shape::quadrilateral, 2);
  const Problem problem = mixed_problem(mesh, "x^4 + x*y^3");
  const Field u = solved(problem, mesh, 1);
  double total = 0;
  for (const char* side : {"xmin", "xmax", "ymin", "ymax"}) total += boundary_flux(side)(problem, u);
  EXPECT_NEAR(total, 3 * (4 + 1.5), 1e-11);
}

TEST(Outputs, HaveTheirValuesAndDerivatives) {
  const Mesh mesh = samples::box(Shape::triangle, 2);
  const Problem problem = mixed_problem(mesh, "x^2 + 2*x*y + 3*y + x");
  const Field u = solved(problem, mesh, 2);
  const auto square = [](auto, auto value, auto) { return value * value; };
  const std::vector<std::pair<Functional, double>> outputs{
      {point_value({0.5, 0.5}), 2.75},
      {point_gradient({0.3, 0.5}, 1), 3.6},
      {cell_integral("*"), 17.0 / 6},
      {facet_integral("xmax"), 4.5},
      {at_point({1, 1}, square), 49},
      {over_facets("xmin", square), 3},
      {over_cells("*", [](auto x, auto, auto grad_u) { return x[0] * grad_u[1]; }), 13.0 / 6},
      {boundary_flux({"xmin", "xmax"}), 6}};
  for (const auto& [output, value] : outputs) {
    EXPECT_NEAR(output(problem, u), value, 1e-10);
    EXPECT_LT(derivative_defect(output, problem, u), 1e-6) << value;
  }
  EXPECT_TRUE(test::is_refused([&] { point_value({2, 0})(problem, u); }, "outside the mesh"));
  EXPECT_TRUE(test::is_refused([&] { point_value({0, 0}, 1)(problem, u); }, "component 1"));
}

}  // namespace
}  // namespace lobatto::testing
