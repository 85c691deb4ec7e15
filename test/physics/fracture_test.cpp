#include <lobatto/physics/fracture.hpp>
#include <support/samples.hpp>

#include "physics/bodies.hpp"

namespace lobatto::testing {
namespace {

Mesh cracked(const Box& box, std::string_view where) {
  const auto holds = [on_crack = formula(where)](const Point& x) { return on_crack(x) != 0; };
  return box_mesh(box).with_group("crack", Mesh::Among::interior_facets, holds).with_crack("crack");
}

/// K_I, K_II and J.
Point crack_outputs(const Elasticity& body, const Problem& problem, const Field& u, const TipDomain& domain) {
  return {stress_intensity(body, domain, CrackMode::opening)(problem, u),
          stress_intensity(body, domain, CrackMode::sliding)(problem, u),
          energy_release_rate(body, domain)(problem, u)};
}

// The tip field with K_I = 2 and K_II = -1, plus a smooth one. The crack grows upwards, so axis 2 is -x.
TEST(Fracture, IntensitiesAreExactOnEveryDomainWithBodyForceLoadedFacesAndHeat) {
  const Mesh mesh = cracked({Shape::triangle, {6, 6}, {-1, -1}, {1, 1}}, "near(x, 0) and y < 0.01");
  const FormulaContext context{{{"t", "atan2(-x, y)"}, {"c", "1.3*sqrt(sqrt(x^2 + y^2)/(2*pi))"}, {"k", "2.7/1.3"}}};
  const Formula along = Formula::parse("c*(2*cos(t/2)*(k - cos(t)) - sin(t/2)*(k + 2 + cos(t)))", context);
  const Formula across = Formula::parse("c*(2*sin(t/2)*(k - cos(t)) + cos(t/2)*(k - 2 + cos(t)))", context);
  Elasticity body{Model::plane_stress,
                  {.young = 1.0,
                   .poisson = 0.3,
                   .thickness = 0.2,
                   .exact_body_force = true,
                   .expansion = 0.5,
                   .temperature = formula("1 + x + y^2")}};
  body.exact = {formula("x^2 + x*y + 2*y"), formula("x - y^2 + 3*x*y")};
  body.boundaries = {{.on = "crack", .exact_traction = true},
                     {{"xmin", "xmax", "ymax"}, {body.exact[0] - across, body.exact[1] + along}}};
  // The loads are those of the smooth field, and on the side that the crack cuts also those of the tip field.
  body.boundaries.push_back({.on = "ymin", .exact_traction = true});
  const Formula shear = (along.derivative(0) - across.derivative(1)) / 2.6;
  const Formula normal = (along.derivative(1) - 0.3 * across.derivative(0)) / 0.91;
  body.boundaries.push_back({.on = "ymin", .traction = {-shear, -normal}});

  const Problem problem = make_problem(body, mesh);
  const Field u = solve(problem, Space(mesh, 7, singular_at({{0, 0}}, 0.5))).field;
  for (const double radius : {0.0, 0.5, 0.9})
    EXPECT_LT(norm(crack_outputs(body, problem, u, {{0, 0}, radius}) - Point{2, -1, 5}), 2e-5) << radius;
  EXPECT_LT(derivative_defect(energy_release_rate(body, {}), problem, u), 1e-6);
  EXPECT_TRUE(test::is_refused([&] { crack_outputs(body, problem, u, {{0, 0}, 1.2}); }, "the radius is 1.2"));
  EXPECT_TRUE(test::is_refused([&] { crack_outputs(body, problem, u, {{1, 1}}); }, "no crack tip"));
  EXPECT_TRUE(test::is_refused([&] { crack_outputs(body, problem, u, {{0.01, 0}}); }, "the nearest is"));
}

TEST(Fracture, BothTipsOfAFreeStripAgreeWithIsidaUnderTensionOrPressure) {
  const Mesh mesh = cracked({Shape::triangle, {4, 16}, {-1, -4}, {1, 4}}, "near(y, 0) and abs(x) < 0.51");
  const std::vector<Point> tips{{0.5, 0}, {-0.5, 0}};
  for (const bool on_faces : {false, true}) {
    Elasticity body = unit_body(Model::plane_strain);
    body.boundaries = {
        {.on = on_faces ? Selection("crack") : Selection{"ymin", "ymax"}, .pressure = on_faces ? 1.0 : -1.0}};
    const Problem problem = make_problem(body, mesh);
    const Field u = solve(problem, Space(mesh, 6, singular_at(tips, 0.5))).field;
    const double k = 1.1867 * std::sqrt(pi / 2);
    for (const Point& tip : tips)
      EXPECT_LT(norm(crack_outputs(body, problem, u, {tip}) - Point{k, 0, 0.91 * k * k}), 1e-3);
  }
}

TEST(Fracture, AQuarterOfAStripGivesIsidasTable) {
  const std::array table{1.0060, 1.0246, 1.0577, 1.1094, 1.1867, 1.3033, 1.4882, 1.8160};
  for (std::size_t i = 0; i < table.size(); ++i) {
    const double a = 0.1 * static_cast<double>(i + 1), near = std::min(a, 1 - a);
    std::vector<double> columns{0, a - near, a, a + near, a + 3 * near, 1},
        rows{0, near, 2 * near, 4 * near + 0.1, 2.5, 4};
    std::erase_if(columns, [](double x) { return x > 0.95; });
    if (a < 0.55) columns.erase(columns.begin());
    if (a > 0.55) columns.insert(columns.begin() + 1, (a - near) / 2);
    columns.push_back(1);
    std::vector<Point> points;
    std::vector<std::vector<Index>> cells;
    const auto n = static_cast<Index>(columns.size());
    for (const double y : rows)
      for (const double x : columns) points.push_back({x, y});
    for (Index v = 0; v + n < std::ssize(points); ++v)
      if (v % n != n - 1) cells.insert(cells.end(), {{v, v + 1, v + n}, {v + 1, v + n + 1, v + n}});
    Mesh mesh = with_facets(with_facets(Mesh(data_of(2, points, cells)), "axis", "x == 0"), "end", "y == 4");
    mesh = with_facets(mesh, "ligament", "y == 0 and x > " + std::to_string(a - 0.01));

    Elasticity body = unit_body(Model::plane_stress);
    body.boundaries = {sliding("axis", 0), sliding("ligament", 1), {.on = "end", .pressure = -1.0}};
    const Problem problem = make_problem(body, mesh);
    const Field u = solve(problem, Space(mesh, 7, singular_at({{a, 0}}, 0.5))).field;
    EXPECT_NEAR(stress_intensity(body, {{a, 0}}, CrackMode::opening)(problem, u) / std::sqrt(pi * a), table[i], 6e-5)
        << a;
  }
}

TEST(SingularCoefficient, IsThatOfMotzsProblem) {
  const Mesh mesh = with_facets(box_mesh({Shape::triangle, {6, 3}, {-1, 0}, {1, 1}}), "held", "y == 0 and x < 0.01");
  const Problem problem = make_problem(ScalarEquation{.boundaries = {{"held", 0.0}, {"xmax", 500.0}}}, mesh);
  const Field u = solve(problem, Space(mesh, 10, singular_at({{0, 0}}, 0.5))).field;
  for (const double radius : {0.0, 0.7})
    EXPECT_NEAR(singular_coefficient({{0, 0}, radius})(problem, u), 401.162453745, 1e-6);
  EXPECT_TRUE(test::is_refused([&] { singular_coefficient({{1, 1}})(problem, u); }, "not singular"));
}

TEST(SingularCoefficient, IsExactAtACornerWithSourceReactionAndSmoothData) {
  const Mesh mesh = l_shape();
  ScalarEquation equation{{.diffusion = {2.0}, .reaction = 1.0, .exact_source = true}};
  equation.exact = formula("3*(x^2 + y^2)^(1/3)*sin(2/3*(atan2(-x - y, y - x) + 3*pi/4)) + 1 + x + y^2");
  equation.boundaries = {{"*", *equation.exact}};
  const Problem problem = make_problem(equation, mesh);
  const Field u = solve(problem, Space(mesh, 10, singular_at({{0, 0}}, 1.0 / 3))).field;
  EXPECT_NEAR(singular_coefficient({})(problem, u), 3, 1e-6);
}

}  // namespace
}  // namespace lobatto::testing
