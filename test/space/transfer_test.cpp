#include <gtest/gtest.h>

#include <lobatto/mesh/refine.hpp>
#include <lobatto/space/interpolate.hpp>
#include <lobatto/space/transfer.hpp>
#include <support/refusal.hpp>
#include <support/samples.hpp>

#include "support/refinement.hpp"

namespace lobatto {
namespace {

TEST(Transfer, KeepsPolynomialsThroughEveryKindOfCut) {
  const auto f = [](const Point& x) { return 1 + x[0] * x[1] - 2 * x[2] * x[2] + x[0] * x[0]; };
  const auto g = [](const Point& x) { return x[0] - x[1]; };
  for (const Shape shape : samples::shapes) {
    const Space space(test::small_box(shape), 2, {Family::szabo_babuska, Polynomials::tensor});
    Field field = interpolate(space, {f, g});
    for (int seed = 0; seed < (space.mesh().dimension() == 3 ? 2 : 6); ++seed)
      field = detail::transfer(detail::refine_marked(field.mesh(), test::random_plan(field.mesh(), seed, 2)), field);

    double worst = 0;
    MappedPoints mapped;
    FieldSamples samples;
    for (Index cell = 0; cell < field.mesh().owned_cell_count(); ++cell) {
      const Quadrature& rule = quadrature(field.mesh().cell_shape(cell), 2);
      field.mesh().map(cell, rule, mapped);
      field.sample(cell, rule.points, samples);
      for (int q = 0; q < rule.size(); ++q)
        worst = std::max({worst, std::abs(samples.values[2 * q] - f(mapped.positions[q])),
                          std::abs(samples.values[2 * q + 1] - g(mapped.positions[q]))});
    }
    EXPECT_LT(worst, 1e-10) << to_string(shape);
  }
}

TEST(Transfer, KeepsPolynomialsOnAnUnrelatedMesh) {
  const Formula f = Formula::parse("1 + x*y - 2*z^2 + x^2"), g = Formula::parse("x - y");
  for (const auto& [from, to] : {std::pair(Shape::line, Shape::line), std::pair(Shape::triangle, Shape::quadrilateral),
                                 std::pair(Shape::prism, Shape::tetrahedron)}) {
    const Field field = interpolate(samples::random_space(samples::box(from, 3), 2, 4, 1), {f, g});
    const Space space = samples::random_space(Mesh(samples::scrambled_box(to, 2, 5)), 2, 3, 2);
    const Field moved = transfer(field, space), expected = interpolate(space, {f, g});
    for (std::size_t i = 0; i < moved.coefficients().size(); ++i)
      EXPECT_NEAR(moved.coefficients()[i], expected.coefficients()[i], 1e-10) << to_string(from);
  }
}

TEST(Transfer, GoesToARefinementAndBackUnchanged) {
  for (const Shape shape : {Shape::triangle, Shape::quadrilateral, Shape::tetrahedron}) {
    const Space coarse = samples::random_space(samples::box(shape, 2), 2, 4, 3);
    const Field field = interpolate(coarse, {Formula::parse("sin(5*x + 3*y - z)")});
    const Field back = transfer(transfer(field, Space(refine(coarse.mesh()), 4)), coarse);
    for (std::size_t i = 0; i < back.coefficients().size(); ++i)
      EXPECT_NEAR(back.coefficients()[i], field.coefficients()[i], 1e-9) << to_string(shape);
  }
}

TEST(Transfer, KeepsTheFacesOfACrackApart) {
  const Mesh mesh = samples::box(Shape::triangle, 4)
                        .with_group("cut", Mesh::Among::interior_facets, [](const Point& x) { return x[1] == 0.5; })
                        .with_crack("cut");
  const auto side = [](const Space& space) {
    return detail::interpolate(space, 1, [](const Sites& sites, std::span<double> values) {
      double height = 0;
      for (const Index v : sites.mesh->cell_entities(sites.cell).first(3)) height += sites.mesh->position(v)[1];
      std::ranges::fill(values, height > 1.5 ? 1 : -1);
    });
  };
  const Space fine(refine(mesh), 2);
  const Field moved = transfer(side(Space(mesh, 1)), fine), expected = side(fine);
  for (std::size_t i = 0; i < moved.coefficients().size(); ++i)
    EXPECT_NEAR(moved.coefficients()[i], expected.coefficients()[i], 1e-10);
}

TEST(Transfer, RefusesAnotherBody) {
  const Field field(Space(samples::box(Shape::triangle, 2), 1));
  const Mesh longer = box_mesh({.divisions = {4, 2}, .upper = {2, 1}});
  EXPECT_TRUE(test::is_refused([&] { transfer(field, Space(longer, 1)); }, "does not reach"));
  EXPECT_TRUE(
      test::is_refused([&] { transfer(field, Space(samples::box(Shape::line, 3), 1)); }, "cannot go to a mesh in 1D"));
}

TEST(Transfer, CellsInheritTheirDegrees) {
  const auto degree = [](const Point& x) { return x[0] < 1 ? 2 : 5; };
  for (const Shape shape : samples::shapes) {
    Space space(test::small_box(shape), degree);
    for (int seed = 0; seed < 2; ++seed)
      space = detail::transfer(detail::refine_marked(space.mesh(), test::random_plan(space.mesh(), seed, 2)), space);
    EXPECT_EQ(space.degrees(), Space(space.mesh(), degree).degrees()) << to_string(shape);
  }
}

}  // namespace
}  // namespace lobatto
