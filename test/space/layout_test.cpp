#include <lobatto/space/layout.hpp>

#include <numeric>

#include <lobatto/parallel/halo.hpp>
#include <lobatto/space/interpolate.hpp>

#include "support/refusal.hpp"
#include "support/samples.hpp"

namespace lobatto::detail {
namespace {

TEST(Layout, NamesEachUnknownOnce) {
  const Space space = samples::random_space(samples::box(Shape::prism, 2), 1, 5, 3);
  for (const int components : {1, 3, 20}) {
    const Layout layout(space, components);
    std::vector<int> named(layout.size());
    for (Index entity = 0; entity < space.mesh().entity_count(); ++entity) {
      for (int c = 0; c < components; ++c) {
        for (int k = 0; k < layout.modes(entity, c); ++k) {
          const Index unknown = layout.unknown(entity, c, k);
          ++named.at(unknown);
          EXPECT_EQ(unknown, (space.first_mode(entity) + k) * components + c);  // As Field::coefficients() promises.
          EXPECT_EQ(layout.entity(unknown), entity);
          EXPECT_EQ(layout.component(unknown), c);
        }
      }
    }
    EXPECT_EQ(std::ranges::count(named, 1), layout.size());
  }
}

TEST(Layout, GathersAndAddsAtTheUnknownsOfACell) {
  const Layout layout(samples::random_space(samples::box(Shape::pyramid, 2), 1, 4, 5), 2);
  std::vector<double> numbers(layout.size()), part;
  std::iota(numbers.begin(), numbers.end(), 0);
  std::vector<Index> unknowns;
  for (Index cell = 0; cell < layout.space().mesh().cell_count(); ++cell) {
    layout.cell_unknowns(cell, unknowns);
    layout.gather(cell, numbers, part);
    EXPECT_TRUE(std::ranges::equal(part, unknowns));
    std::vector<double> left = numbers, expected = numbers;
    layout.add(cell, part, left, -1);
    for (const Index unknown : unknowns) expected[unknown] = 0;
    EXPECT_EQ(left, expected);
  }
}

TEST(Layout, HasAHaloThatOneRankCanAskForAlone) {
  const Space space = samples::random_space(samples::box(Shape::triangle, 4), 1, 4, 7);
  if (rank(space.mesh().comm()) == 0) space.halo(5);
  const Layout layout(space, 5);
  std::vector<double> copies(layout.size(), 1);
  layout.halo().collect(std::span(copies), MPI_SUM);
  double owned = 0;
  for (Index i = 0; i < layout.size(); ++i) owned += space.mesh().owns(layout.entity(i)) ? copies[i] : 0;
  EXPECT_EQ(sum(space.mesh().comm(), owned), sum(space.mesh().comm(), layout.size()));
}

TEST(Layout, RefusesMoreUnknownsThanItsIndicesHold) {
  const Space space(samples::box(Shape::triangle, 4), 3);
  EXPECT_TRUE(test::is_refused([&] { return Field(space, 100'000'000); }, "use more ranks"));
}

TEST(Coefficient, ReadsOneComponentOfAField) {
  const Space space = samples::random_space(samples::box(Shape::quadrilateral, 3), 2, 4, 1);
  const Field both = interpolate(space, {Formula::parse("x * y"), Formula::parse("1 - y^2")});
  const Field swapped = interpolate(space, {Coefficient(both, 1), Coefficient(both, 0)});
  EXPECT_NEAR(swapped({0.3, 0.6}, 0), 0.64, 1e-13);
  EXPECT_NEAR(swapped({0.3, 0.6}, 1), 0.18, 1e-13);
}

}  // namespace
}  // namespace lobatto::detail
