#include <lobatto/algebra/motions/free_motions.hpp>
#include <lobatto/estimate/error_norms.hpp>
#include <support/samples.hpp>

#include "physics/bodies.hpp"

namespace lobatto::testing {
namespace {

int free_count(const Problem& problem, const Mesh& mesh) {
  return detail::FreeMotions(problem, Field(Space(mesh, 1), problem.components())).count();
}

TEST(Floating, FindsWhatSupportsAndSpringsLeaveFreeFarFromTheOrigin) {
  const Mesh mesh = box_mesh({Shape::tetrahedron, {2, 2, 1}, {1e5, 1e5, 0}, {1e5 + 1, 1e5 + 1, 0.001}});
  const std::vector<std::pair<std::vector<Elasticity::Boundary>, int>> cases{
      {{}, 6},
      {{sliding("zmin", 2)}, 3},
      {{sliding("xmin", 1)}, 4},
      {{{.on = "xmin", .symmetry = true}, {.on = "zmin", .normal_spring = 1e-20}}, 1},
      {{{.on = "zmax", .spring = {1e-20}}}, 0},
      {{clamped("xmin", 3)}, 0}};
  for (const auto& [boundaries, count] : cases) {
    Elasticity body = unit_body(Model::solid);
    body.boundaries = boundaries;
    EXPECT_EQ(free_count(make_problem(body, mesh), mesh), count);
  }
}

TEST(Floating, AReactionInOneCornerOrANonlinearOneHolds) {
  const Mesh mesh = samples::box(Shape::triangle, 4);
  EXPECT_EQ(free_count(make_problem(ScalarEquation{{.reaction = formula("if(x + y > 1.8, 1e-9, 0)")}}, mesh), mesh), 0);
  Problem cubic;
  cubic.domain([](auto, auto u, auto grad_u) { return Terms{grad_u, u * u * u - 1}; });
  EXPECT_EQ(free_count(cubic, mesh), 0);
}

TEST(Floating, FluxesAloneGiveTheSolutionOfZeroMean) {
  const Mesh mesh = samples::box(Shape::triangle, 3);
  for (const double speed : {0.0, 1.0}) {
    ScalarEquation equation{{.velocity = {speed, 0.0}, .exact_source = true}, {}, {{.on = "*", .exact_flux = true}}};
    equation.exact = formula("exp(x + y) - (exp(1) - 1)^2");
    const Problem problem = make_problem(equation, mesh);
    EXPECT_LT(error_norms(problem, solve(problem, Space(mesh, 7)).field, {*equation.exact}).h1.relative, 1e-8);
  }
}

TEST(Floating, ABodyUnderBalancedLoadsNeitherMovesNorTurns) {
  const Mesh mesh = box_mesh({Shape::hexahedron, {3, 2, 2}, {-2, -1, -1}, {2, 1, 1}});
  Elasticity body = unit_body(Model::solid);
  body.boundaries = {{.on = {"xmin", "xmax"}, .pressure = -1.0}};
  const Problem problem = make_problem(body, mesh);
  for (const Method method : {Method::direct, Method::bddc}) {
    const Field u = solve(problem, Space(mesh, 2), {method}).field;
    EXPECT_LT(error_norms(problem, u, {formula("x"), formula("-0.3*y"), formula("-0.3*z")}).h1.relative, 1e-9);
  }
}

TEST(Floating, EachPieceIsJudgedAlone) {
  const Mesh mesh = with_facets(Mesh(data_of(2, {{0, 0}, {1, 0}, {1, 1}, {0, 1}, {2, 0}, {3, 0}, {3, 1}, {2, 1}},
                                             {{0, 1, 2}, {0, 2, 3}, {4, 5, 6}, {4, 6, 7}})),
                                "wall", "x == 0");
  const auto solved = [&](std::string_view source) {
    return solve(make_problem(ScalarEquation{{.source = formula(source)}, {}, {{"wall", 0.0}}}, mesh), Space(mesh, 3))
        .field;
  };
  const Field u = solved("if(x < 1.5, 2, 12*(x - 2.5))");
  EXPECT_NEAR(u({1, 0.5}), 1, 1e-12);
  EXPECT_NEAR(u({3, 0.5}), 0.5, 1e-12);
  EXPECT_TRUE(test::is_refused([&] { solved("1"); }, "round (2.5, 0.5)"));
}

TEST(Floating, UnbalancedLoadsAreRefusedWithTheMotion) {
  const Mesh mesh = samples::box(Shape::quadrilateral, 2);
  const auto refused = [&](const Problem& problem, const std::string& words) {
    return test::is_refused([&] { solve(problem, Space(mesh, 2)); }, words);
  };
  Elasticity body = unit_body(Model::plane_stress);
  body.boundaries = {{.on = "xmin", .traction = {0.0, 1.0}}, {.on = "xmax", .traction = {0.0, -1.0}}};
  EXPECT_TRUE(refused(make_problem(body, mesh), "nothing resists a rotation about z"));
  body.boundaries[0] = sliding("xmin", 0);
  EXPECT_TRUE(refused(make_problem(body, mesh), "nothing resists a translation along y"));
  EXPECT_TRUE(refused(make_problem(ScalarEquation{{.source = formula("x - 0.4999")}}, mesh), "boundary condition"));
  EXPECT_TRUE(
      refused(make_problem(ScalarEquation{{.velocity = {1.0, 0.0}, .source = 1.0}}, mesh), "boundary condition"));
}

}  // namespace
}  // namespace lobatto::testing
