// Adaptivity with degrees by direction, and the undoing of what no longer pays.

#include <gtest/gtest.h>

#include <algorithm>

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/mesh/refinement/refine_marked.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/physics/scalar.hpp>
#include <lobatto/space/directions.hpp>
#include <support/samples.hpp>

namespace lobatto {
namespace {

Result run(const Space& start, const char* solution, AdaptOptions options, const Selection& fixed = "*") {
  ScalarEquation equation;
  equation.exact = Formula::parse(solution);
  equation.material.exact_source = true;
  equation.boundaries.push_back({fixed, Coefficient(*equation.exact)});
  options.exact = {*equation.exact};
  Result result = adapt(make_problem(equation, start.mesh()), start, options);
  EXPECT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_LT(result.steps.back().error->energy.relative, 1.25 * options.tolerance);
  return result;
}

/// The highest degree of any cell along an axis of space.
int degree_along(const Space& space, int axis) {
  const Mesh& mesh = space.mesh();
  int degree = 1;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const auto axes = detail::nearest_axes(mesh, cell);
    const int own = static_cast<int>(std::ranges::find(axes, axis) - axes.begin());
    degree = std::max<int>(degree,
                           detail::cell_hull(space, cell).along[detail::direction_of_axis(mesh.cell_shape(cell), own)]);
  }
  return detail::max(mesh.comm(), degree);
}

TEST(Directions, NoModeIsSpentAcrossASolutionOfOneVariable) {
  for (const Strategy strategy : {Strategy::p, Strategy::hp}) {
    const Space start(Mesh(samples::scrambled_box(Shape::hexahedron, 2, 1)), 1);
    const Space space = run(start, "sin(4*y)", {.strategy = strategy, .tolerance = 1e-5}).solution.space();
    EXPECT_GE(degree_along(space, 1), 6);
    EXPECT_EQ(degree_along(space, 0), 1);
    EXPECT_EQ(degree_along(space, 2), 1);
  }
}

TEST(Directions, AThinWallGetsALowDegreeThroughItsThickness) {
  for (const Shape shape : {Shape::hexahedron, Shape::prism}) {
    const Space start(box_mesh({shape, {2, 2, 1}, {}, {1, 1, 0.01}}), 2);
    const Space space = run(start, "sin(4*x + y)*exp(y + z)", {.tolerance = 1e-5}).solution.space();
    EXPECT_GE(degree_along(space, 0), 6);
    EXPECT_LE(degree_along(space, 2), 3);
  }
}

TEST(Directions, NamedPolynomialsKeepOneDegree) {
  const Mesh mesh = samples::box(Shape::quadrilateral, 2);
  const Result free = run(Space(mesh, 2), "sin(7*x)*sin(8*y)", {.tolerance = 1e-4});
  const Result trunk =
      run(Space(mesh, 2), "sin(7*x)*sin(8*y)", {.tolerance = 1e-4, .max_degree = 14, .choose_modes = false});
  EXPECT_TRUE(trunk.solution.space().is_isotropic());
  EXPECT_LT(free.steps.back().dofs, trunk.steps.back().dofs);
}

TEST(Directions, TensorHexahedraStayFreeOfMatrices) {
  const Mesh mesh = samples::box(Shape::hexahedron, 2);
  const std::vector sets(mesh.owned_cell_count(), mode_set(Shape::hexahedron, {3, 2, 2}, Polynomials::tensor));
  const Result result = run(Space::from_cell_modes(mesh, sets, {.polynomials = Polynomials::tensor}),
                            "sin(5*x)*exp(y*z)", {.tolerance = 1e-5, .solve = {Method::multigrid}});
  EXPECT_EQ(result.steps.back().solver, "multigrid");
  EXPECT_LT(degree_along(result.solution.space(), 2), degree_along(result.solution.space(), 0));
}

TEST(Directions, EdgesThatMeetAreGradedBySheets) {
  const char* edges = "(x^2 + y^2)^0.35 + (y^2 + z^2)^0.35 + (z^2 + x^2)^0.35";
  const Result result = run(Space(samples::box(Shape::hexahedron, 1), 2), edges,
                            {.strategy = Strategy::hp, .tolerance = 2e-2, .minimise = Minimise::unknowns});
  const GlobalId cells = result.steps.back().cells, along = std::lround(std::cbrt(cells));
  EXPECT_GE(along, 3);
  EXPECT_EQ(cells, along * along * along);
}

TEST(Directions, AnEstimatorThatGivesOnlyCellsStillSteersHp) {
  AdaptOptions options{.strategy = Strategy::hp, .tolerance = 1e-4};
  options.estimator = [](const Problem& problem, const Field& u) {
    const Estimate whole = estimate(problem, u);
    return Estimate{whole.error, whole.cells, std::vector<Estimate::Raise>(whole.entities.size()), whole.correction};
  };
  const Result result = run(Space(samples::box(Shape::quadrilateral, 2), 2), "(x^2 + y^2)^0.3", options);
  EXPECT_LT(result.steps.back().dofs, 2500);
}

TEST(Coarsening, CutsAndDegreesThatEarnNothingAreUndone) {
  for (const Shape shape : {Shape::triangle, Shape::quadrilateral}) {
    const AdaptOptions options{.strategy = Strategy::hp, .tolerance = 1e-3, .minimise = Minimise::unknowns};
    const Space first = run(Space(samples::box(shape, 2), 2), "(x^2 + y^2)^0.2", options).solution.space();
    // The singularity moves to the opposite corner.
    const Result moved = run(first, "((1 - x)^2 + (1 - y)^2)^0.2", options);
    const auto gap = [](const Mesh& mesh) {
      double least = 1;
      for (Index v = 0; v < mesh.first_entity(1); ++v)
        if (const double distance = norm(mesh.position(v)); distance > 0) least = std::min(least, distance);
      return detail::min(mesh.comm(), least);
    };
    EXPECT_LT(gap(first.mesh()), 1e-4);
    EXPECT_GT(gap(moved.solution.mesh()), 0.05) << to_string(shape);
    EXPECT_LT(moved.solution.space().global_mode_count(), 1.3 * first.global_mode_count());
  }
}

}  // namespace
}  // namespace lobatto
