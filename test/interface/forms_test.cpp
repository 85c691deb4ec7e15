#include <lobatto/lobatto.hpp>
#include <lobatto/parallel/communicator.hpp>

#include "support/refusal.hpp"
#include "support/samples.hpp"

// No `using namespace lobatto`: a form must not depend on it.
namespace {

using lobatto::Field;
using lobatto::Point;
using lobatto::Problem;
using lobatto::Shape;
using lobatto::Space;
using lobatto::Terms;
using lobatto::samples::box;
using lobatto::test::is_refused;

template <class Form>
Field solved(const Space& space, Form form, const lobatto::TermOptions& options = {}) {
  Problem problem;
  problem.domain(form, options);
  problem.prescribe("*", 0.0);
  return solve(problem, space).field;
}

TEST(Form, TakesTheAbsoluteValueOfADouble) {
  const Space space(box(Shape::quadrilateral, 4), 6);
  const Field u = solved(space, [](auto, auto u, auto g) { return Terms{g, 100 * abs(u) * u - 10}; });
  EXPECT_NEAR(u({0.5, 0.5}), 0.2887, 1e-4);
  const auto distance = lobatto::over_cells("*", [](auto x, auto, auto) { return abs(x[0] - 0.5); });
  EXPECT_NEAR(distance(Problem(), u), 0.25, 1e-14);
}

TEST(Form, IsRefusedIfItIsNotAsLinearAsDeclared) {
  for (const Shape shape : lobatto::samples::shapes) {
    const Space space(box(shape, 2), 1);
    const auto refused = [&](auto form, const char* words) {
      return is_refused([&] { solved(space, form, {.linear = true}); }, words);
    };
    EXPECT_TRUE(refused([](auto, auto u, auto g) { return Terms{(1 + u * u) * g, -1.0}; }, "flux is not affine"));
    EXPECT_TRUE(refused([](auto, auto u, auto g) { return Terms{g, abs(u) - 1}; }, "source is not affine"));
    EXPECT_TRUE(refused([](auto, auto u, auto g) { return Terms{g, u > 300 ? 0.0 : -1.0}; }, "declared linear"));
    EXPECT_TRUE(refused([](auto, auto u, auto g) { return Terms{g, 1e-20 * u * u - 1}; }, "declared linear"));
    EXPECT_TRUE(refused([](auto, auto u, auto g) { return Terms{g, sqrt(1 + u)}; }, "declared linear"));
    EXPECT_TRUE(refused([](auto x, auto u, auto g) { return Terms{g, x[0] > 0.5 ? u * u : u}; }, "declared linear"));
  }
}

TEST(Form, IsRefusedIfItsTangentIsNotAsConstantAsDeclared) {
  const Space space(box(Shape::tetrahedron, 2), 2);
  const auto varying = [](auto x, auto, auto g) { return Terms{(1 + x[2]) * g, -1.0}; };
  EXPECT_TRUE(is_refused([&] { solved(space, varying, {.constant_tangent = true}); }, "declare it only linear"));

  Problem radiating = lobatto::samples::poisson(0);
  radiating.boundary("xmax", [](auto, auto u, auto) { return Terms{0.0, 5.67e-8 * pow(u, 4)}; }, {.linear = true});
  EXPECT_TRUE(is_refused([&] { solve(radiating, space); }, "term 2 of the problem, on the facets 'xmax'"));
}

TEST(Form, IsBelievedIfItIsLinearWhereItIsDefined) {
  const Space space(box(Shape::line, 2), 2);
  const auto middle = [&](auto form) { return solved(space, form, {.constant_tangent = true})({0.5}); };
  const auto guarded = [](auto, auto u, auto g) {
    if (abs(u) > 10) throw std::range_error("too hot");
    return Terms{g, u < -0.5 ? NAN : -1.0};
  };
  EXPECT_NEAR(middle(guarded), 0.125, 1e-13);
  EXPECT_NEAR(middle([](auto, auto, auto g) { return Terms{(g + Point{1e8}) - Point{1e8}, -1.0}; }), 0.125, 1e-7);
  EXPECT_NEAR(middle([](auto x, auto, auto g) { return Terms{(x[0] < 0.5 ? 1 : 3) * g, -1.0}; }), 0.0625, 1e-13);
}

TEST(Form, CannotReadACoefficientThatItHasNot) {
  const Space space(box(Shape::triangle, 3), 1);
  const auto second = [](auto x, auto, auto g) { return Terms{g, x.coefficient(1)}; };
  EXPECT_TRUE(is_refused([&] { solved(space, second, {.coefficients = {1.0}, .linear = true}); }, "only 0 to 0"));
  EXPECT_TRUE(is_refused([&] { solved(space, second); }, "no coefficients"));
  const auto output = lobatto::at_point({0.1, 0.1}, [](auto x, auto u, auto) { return x.coefficient(0) * u; });
  EXPECT_TRUE(is_refused([&] { output(Problem(), Field(space)); }, "a functional has none"));
}

TEST(Form, EvaluatesAFieldOnItsOwnRank) {
  const Space space(box(Shape::triangle, 5), 3);
  const Field f = interpolate(space, {lobatto::Formula::parse("1 + x * y^2")});
  const auto load = [](auto x, auto, auto g) { return Terms{g, -x.coefficient(0)}; };
  const double expected = solved(space, load, {.coefficients = {f}})({0.3, 0.6});
  EXPECT_NEAR(solved(space, load, {.coefficients = {[&](Point x) { return f(x); }}})({0.3, 0.6}), expected, 1e-12);
  EXPECT_NEAR(solved(space, [&](auto x, auto, auto g) { return Terms{g, -f(x)}; })({0.3, 0.6}), expected, 1e-12);

  Problem held;
  held.domain([](auto, auto, auto g) { return Terms{g, 0.0}; });
  held.prescribe("*", [&](Point x) { return f(x); });
  EXPECT_NEAR(solve(held, space).field({1, 0.5}), 1.25, 1e-12);
}

TEST(Form, CannotEvaluateAFieldOnAnotherRank) {
  const Space space(box(Shape::triangle, 5), 2);
  const auto mirrored = [&](const Field& f) {
    return solved(space, [&](auto x, auto, auto g) { return Terms{g, -f(Point{1, 1} - x)}; })({0.3, 0.6});
  };
  const lobatto::Formula slope = lobatto::Formula::parse("x");
  const double expected = solved(space, [](auto x, auto, auto g) { return Terms{g, x[0] - 1}; })({0.3, 0.6});
  EXPECT_NEAR(mirrored(interpolate(Space(box(Shape::triangle, 2, MPI_COMM_SELF), 1), {slope})), expected, 1e-12);
  if (lobatto::detail::rank_count(MPI_COMM_WORLD) == 1) return;
  EXPECT_TRUE(is_refused([&] { mirrored(interpolate(space, {slope})); }, "none of that rank's cells"));
}

}  // namespace
