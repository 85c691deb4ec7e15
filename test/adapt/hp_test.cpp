#include <gtest/gtest.h>

#include <algorithm>

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/adapt/enrich.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/physics/scalar.hpp>
#include <lobatto/space/interpolate.hpp>
#include <support/samples.hpp>

#include "support/refinement.hpp"

namespace lobatto {
namespace {

constexpr const char* corner = "(x^2 + y^2)^(1/3)*sin(2/3*atan2(y, x))";

/// Adapts for Poisson's equation with a manufactured solution.
Result run(const Space& start, const char* solution, double tolerance, Strategy strategy = Strategy::hp,
           int max_degree = 10, Minimise minimise = Minimise::time) {
  ScalarEquation equation;
  equation.exact = Formula::parse(solution);
  equation.material.exact_source = true;
  equation.boundaries.push_back({"*", Coefficient(*equation.exact)});
  AdaptOptions options{strategy, tolerance, max_degree};
  options.minimise = minimise;
  options.exact = {*equation.exact};
  Result result = adapt(make_problem(equation, start.mesh()), start, options);
  EXPECT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_LT(result.steps.back().error->energy.relative, 1.25 * tolerance);
  return result;
}

/// The least distance of a vertex from the origin, or from the plane x = 0, that is not zero.
double gap(const Mesh& mesh, bool from_plane = false) {
  double least = 1;
  for (Index v = 0; v < mesh.first_entity(1); ++v)
    if (const double distance = from_plane ? mesh.position(v)[0] : norm(mesh.position(v)); distance > 0)
      least = std::min(least, distance);
  return detail::min(mesh.comm(), least);
}

TEST(Hp, ASmoothSolutionNeedsNoCuts) {
  const Result result = run(Space(samples::box(Shape::quadrilateral, 2), 2), "exp(x)*cos(2*y)", 1e-7);
  EXPECT_EQ(result.steps.back().cells, 4);
}

TEST(Hp, FindsACornerAndConvergesExponentially) {
  for (const Shape shape : {Shape::triangle, Shape::quadrilateral}) {
    const Result result = run(Space(samples::box(shape, 1), 2), corner, 1e-5, Strategy::hp, 10, Minimise::unknowns);
    EXPECT_LT(gap(result.solution.mesh()), 1e-5);
    for (const Step& step : result.steps)
      EXPECT_LT(step.error->energy.relative, std::exp(-0.9 * std::cbrt(step.dofs))) << step.dofs;
  }
}

TEST(Hp, IsTheSameOnOneRank) {
  const char* solution = "(x^2 + y^2)^0.3 + exp(-80*((x - 0.7)^2 + (y - 0.6)^2))";
  const Step shared = run(Space(samples::box(Shape::quadrilateral, 3), 2), solution, 1e-3).steps.back();
  const Step alone = run(Space(samples::box(Shape::quadrilateral, 3, MPI_COMM_SELF), 2), solution, 1e-3).steps.back();
  EXPECT_EQ(shared.cells, alone.cells);
  EXPECT_NEAR(shared.dofs, alone.dofs, 0.02 * alone.dofs);
}

TEST(Hp, GradesTowardASingularEdge) {
  const Result result = run(Space(samples::box(Shape::hexahedron, 1), 2), corner, 1e-2);
  const Mesh& mesh = result.solution.mesh();
  EXPECT_LT(gap(mesh), 0.05);
  for (Index v = 0; v < mesh.first_entity(1); ++v)
    EXPECT_NEAR(std::abs(mesh.position(v)[2] - 0.5), 0.5, 1e-12) << "the edge itself needs no cut";
}

TEST(Hp, GradesTowardASingularSide) {
  const Result result = run(Space(samples::box(Shape::quadrilateral, 1), 2), "x^1.2", 2e-4);
  EXPECT_LT(gap(result.solution.mesh(), true), 0.01);
  EXPECT_LT(result.steps.back().cells, 10);
}

TEST(Hp, GradesTowardALayerOnSimplices) {
  for (const Shape shape : {Shape::triangle, Shape::tetrahedron}) {
    const Result result = run(Space(samples::box(shape, 1), 2), "exp(-200*x)*(1 + y)", 1e-2);
    EXPECT_LT(gap(result.solution.mesh(), true), 0.05);
    EXPECT_LT(result.steps.back().dofs, 1000) << to_string(shape);  // Cells as wide as the layer need far more.
  }
}

TEST(Hp, ReachesAStrongSingularityAtTheOrigin) {
  const Mesh mesh = box_mesh({Shape::triangle, {1, 1}, {-1, -1, 0}, {0, 0, 0}});
  EXPECT_LT(gap(run(Space(mesh, 2), "(x^2 + y^2)^0.05", 2e-2).solution.mesh()), 1e-14);
}

TEST(Hp, FlatTrianglesKeepTheDegreesThatTheyNeed) {
  const Mesh mesh = box_mesh({Shape::triangle, {1, 3}, {}, {500, 1, 0}});
  const std::vector<Step> steps = run(Space(mesh, 4), "sin(x/90)*sin(3*y + 0.1)", 1e-5).steps;
  EXPECT_LT(steps.size(), 25);
  for (std::size_t i = 3; i < steps.size(); ++i)
    EXPECT_LT(steps[i].error->energy.relative, steps[i - 3].error->energy.relative) << i;
}

/// One step from degree 6 for a corner that is too weak to matter far from it.
class OneStep : public testing::Test {
 protected:
  static Problem make(const Mesh& mesh) {
    ScalarEquation equation;
    equation.boundaries.push_back({"*", Coefficient(Formula::parse(corner))});
    return make_problem(equation, mesh);
  }
  detail::Enrichment take(detail::Course course) const {
    return *detail::enrich(problem, solution, estimated, {.strategy = Strategy::hp, .max_degree = 10}, course);
  }

  Space space{samples::box(Shape::quadrilateral, 4), 6};
  Problem problem = make(space.mesh());
  Field solution = solve(problem, Field(space, 1)).field;
  Estimate estimated = estimate(problem, solution);
};

TEST_F(OneStep, OnlyTheUsualCourseLowersDegrees) {
  const auto lowest = [](const Space& next) {
    int degree = highest_degree;
    for (Index e = next.mesh().first_entity(1); e < next.mesh().entity_count(); ++e)
      degree = std::min(degree, next.degrees()[e]);
    return detail::min(next.mesh().comm(), degree);
  };
  EXPECT_LT(lowest(take(detail::Course::usual).space), 6);
  EXPECT_EQ(lowest(take(detail::Course::careful).space), 6);
  const Space raised = take(detail::Course::degrees).space;
  EXPECT_EQ(lowest(raised), 6);
  EXPECT_TRUE(raised.mesh() == space.mesh());
  EXPECT_GT(raised.global_mode_count(), space.global_mode_count());
}

TEST_F(OneStep, AnUnresolvedCellIsCutThoughItsCorrectionIsZero) {
  const Point hidden{0.6, 0.6, 0};
  std::ranges::fill(estimated.correction.coefficients(), 0);
  std::ranges::fill(estimated.cells, 0);
  std::ranges::fill(estimated.entities, Estimate::Raise());
  estimated.unresolved.assign(estimated.cells.size(), false);
  for (const Location& location : locate(space.mesh(), hidden)) {
    estimated.cells[location.cell] = estimated.entities[space.mesh().entity_of(location.cell)].gain = 1;
    estimated.unresolved[location.cell] = true;
  }
  const Mesh fine = take(detail::Course::usual).space.mesh();
  for (const Location& location : locate(fine, hidden)) {
    const auto vertices = fine.entity_vertices(fine.entity_of(location.cell));
    EXPECT_LT(norm(fine.position(vertices[2]) - fine.position(vertices[0])), 0.25);
  }
}

TEST(Hp, DegreesFallWhereTheyAreWasted) {
  const Result result = run(Space(samples::box(Shape::triangle, 4), 8), "exp(-300*(x^2 + y^2))", 1e-5);
  EXPECT_LE(result.steps.back().degree_min, 2);
}

TEST(Hp, CutsInsteadOfPassingTheHighestDegree) {
  const Result result = run(Space(samples::box(Shape::triangle, 1), 1), "sin(3*x + 2*y)", 1e-3, Strategy::hp, 3);
  for (const Step& step : result.steps) EXPECT_LE(step.degree_max, 3);
}

TEST(Hp, KeepsTrianglesForSingularElements) {
  const SpaceOptions options{Family::szabo_babuska, Polynomials::trunk, Singular::semi_radial, {{Point{}, 2.0 / 3}}};
  const Mesh mesh = run(Space(samples::box(Shape::triangle, 2), 2, options), corner, 1e-4).solution.mesh();
  for (const Location& location : locate(mesh, {})) EXPECT_EQ(mesh.cell_shape(location.cell), Shape::triangle);
}

TEST(H, RecoversTheRateOfItsDegreeAtACorner) {
  const std::vector<Step> steps = run(Space(samples::box(Shape::triangle, 2), 2), corner, 5e-4, Strategy::h).steps;
  const Step &middle = steps[steps.size() / 2], &last = steps.back();
  EXPECT_EQ(last.degree_max, 2);
  const double rate = std::log(middle.error->energy.relative / last.error->energy.relative) /
                      std::log(static_cast<double>(last.dofs) / static_cast<double>(middle.dofs));
  EXPECT_GT(rate, 0.9);  // Uniform refinement gives 1/3.
}

}  // namespace
}  // namespace lobatto
