#include <gtest/gtest.h>

#include <lobatto/space/interpolate.hpp>
#include <lobatto/space/transfer.hpp>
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
