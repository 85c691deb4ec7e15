// What a form may read beside u, and the ways in which it may be written.

#include <gtest/gtest.h>
#include <petscksp.h>

#include <lobatto/lobatto.hpp>
#include <lobatto/parallel/communicator.hpp>

#include "support/refusal.hpp"
#include "support/samples.hpp"

namespace lobatto {
namespace {

using samples::box;
using test::is_refused;
using Real = Dual<4>;

static_assert(std::is_same_v<decltype(Vector{Real(), 0.0}), Vector<Real, 2>>);
static_assert(std::is_same_v<decltype(Vector{1, 2, 3}), Point>);
static_assert(detail::are_terms<1, Vector<Real, 3>, Real> && detail::are_terms<1, double, Real>);
static_assert(detail::are_terms<2, Matrix<Real, 3, 3>, Point> && detail::are_terms<2, double, Vector<Real, 2>>);
static_assert(detail::are_terms<1, Real, Real>);  // As in one dimension.
// Swapped, as in Terms{u, 0.0} and Terms{0.0, grad_u}.
static_assert(!detail::are_terms<1, Real, double> && !detail::are_terms<1, double, Vector<Real, 3>>);
static_assert(!detail::are_terms<2, Vector<Real, 2>, double> && !detail::are_terms<2, double, Matrix<Real, 2, 3>>);

TEST(Data, AFluxInOneDimensionMayBeANumber) {
  const auto bar = [](auto, auto, auto grad_u) { return Terms{grad_u[0], -2.0}; };
  const auto swapped = [](auto, auto u, auto) { return Terms{u, 0.0}; };
  static_assert(!detail::is_flux_on_line<1, decltype(swapped), Real>());
  Problem problem;
  problem.domain(bar, {.linear = true});
  problem.prescribe("*", 0.0);
  EXPECT_NEAR(solve(problem, Space(box(Shape::line, 3), 2)).field({0.5}), 0.25, 1e-14);
}

TEST(Data, PlaneTensorsMixWithThoseInSpace) {
  const Matrix<double, 2, 3> g{Point{1, 2, 0}, Point{3, 4, 0}};
  EXPECT_EQ(g + transpose(g), (Matrix3{Point{2, 5, 0}, Point{5, 8, 0}, Point{}}));
  EXPECT_EQ(g - identity, (Matrix3{Point{0, 2, 0}, Point{3, 3, 0}, Point{0, 0, -1}}));
  EXPECT_EQ((g * Vector{1, 10}), (Vector{21, 43}));
  EXPECT_EQ(trace(g), 5);

  Problem crossed(2);  // a'' = b and b'' = a, with a = -b = sin x.
  crossed.domain<2>([](auto, auto u, auto grad_u) { return Terms{grad_u, Vector{u[1], u[0]}}; }, {.linear = true});
  crossed.prescribe("*", Formula::parse("sin(x)"), 0);
  crossed.prescribe("*", Formula::parse("-sin(x)"), 1);
  EXPECT_NEAR(solve(crossed, Space(box(Shape::line, 3), 8)).field({0.5}, 1), -std::sin(0.5), 1e-12);
}

TEST(Data, EveryKindOfCoefficientHasItsGradient) {
  const Space space(box(Shape::triangle, 3), 3);
  const Formula f = Formula::parse("x^2 * y - y^3");
  const Field pair =
      interpolate(Space(space.mesh(), 3, {.fields = {{"a"}, {"b", 1, 0, Continuity::discontinuous}}}), {1.0, f});
  for (const Coefficient& data : {Coefficient(f), Coefficient([&](Point x) { return f(x); }), Coefficient(pair, 1)}) {
    Problem projection;  // The nearest gradient to that of the data.
    projection.domain([](auto x, auto, auto g) { return Terms{g - x.gradient(1), 0.0}; }, {{2.0, data}, true});
    projection.prescribe("xmin", f);
    const Field u = solve(projection, space).field;
    EXPECT_NEAR(u({0.9, 0.4}), f({0.9, 0.4}), 1e-10);
    const auto g = [](auto x, auto u, auto) { return x.coefficient(0) * u + x.gradient(0)[1]; };
    EXPECT_NEAR(over_cells("*", g, {data})(projection, u), 1.0 / 15 - 2.0 / 15 + 1.0 / 7 + 1.0 / 3 - 1, 1e-10);
  }
  Problem finer;  // The field lives on the coarse mesh.
  finer.domain([](auto x, auto, auto g) { return Terms{g - x.gradient(0), 0.0}; }, {{Coefficient(pair, 1)}, true});
  finer.prescribe("xmin", f);
  EXPECT_NEAR(solve(finer, Space(refine(space.mesh()), 3)).field({0.9, 0.4}), f({0.9, 0.4}), 1e-10);
  const auto beyond = at_point({0.1, 0.1}, [](auto x, auto, auto) { return x.gradient(1)[0]; }, {f});
  EXPECT_TRUE(is_refused([&] { beyond(Problem(), Field(space)); }, "only 0 to 0"));
}

TEST(Data, ACellKnowsItsSize) {
  const Space space(box(Shape::quadrilateral, 4), 1);
  Problem problem;
  problem.domain([](auto x, auto u, auto) { return Terms{0.0, u - x.cell_size()}; }, {.linear = true});
  const Field u = solve(problem, space).field;
  EXPECT_NEAR(u({0.3, 0.3}), std::sqrt(2.0) / 4, 1e-13);
  EXPECT_NEAR(over_facets("xmin", [](auto x, auto, auto) { return x.cell_size(); })(problem, u), std::sqrt(2.0) / 4,
              1e-14);
}

TEST(Data, ByCellFollowsAnAdaptiveRun) {
  const Mesh mesh = box(Shape::triangle, 4);
  const auto checkers = [](Point x) { return (x[0] < 0.5) == (x[1] < 0.5) ? 0.3 : 1.0; };
  std::vector<double> values;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    Point sum;
    for (const Index vertex : mesh.entity_vertices(mesh.entity_of(cell))) sum += mesh.position(vertex);
    values.push_back(checkers(sum / 3));
  }
  const Field material = cell_field(mesh, values);
  Problem problem;
  problem.domain([](auto x, auto, auto g) { return Terms{x.coefficient(0) * g, 0.0}; }, {{material}, true, true});
  problem.prescribe("xmin", 0.0);
  problem.prescribe("xmax", 1.0);
  const Result result = adapt(problem, Space(mesh, 2), {.strategy = Strategy::hp, .tolerance = 1e-3});
  ASSERT_EQ(result.status, Status::converged);
  EXPECT_GT(result.steps.back().cells, mesh.global_cell_count());
  // By Keller's duality, a checkerboard conducts as the geometric mean of its materials.
  EXPECT_NEAR(result.steps.back().energy, std::sqrt(0.3), 1.6e-6 * std::sqrt(0.3));
  const auto misfit = [&](auto x, auto, auto) { return abs(x.coefficient(0) - checkers(x)); };
  EXPECT_LT(over_cells("*", misfit, result.problem.terms()[0].options.coefficients)(problem, result.solution), 1e-15);
  EXPECT_LT(over_cells("*", misfit, {material})(problem, result.solution), 1e-15);
}

TEST(Data, AFieldGoesToAVecAndBack) {
  const Space space(box(Shape::triangle, 3), 3, {.fields = {{"a"}, {"b", 1, 1}}});
  const Field field = interpolate(space, {Formula::parse("x * (1 - y)^2"), Formula::parse("x - y^2")});
  Vec all = to_vec(field);
  VecScale(all, 2);
  Field twice(space, 2);
  from_vec(all, twice);
  EXPECT_NEAR(twice({0.5, 0.25}, 1), 0.875, 1e-14);

  Problem problem(2);
  problem.domain<2>([](auto, auto u, auto g) { return Terms{g, u}; }, {.linear = true});
  problem.prescribe("xmin", 0.0, 0);
  const PetscSystem system(problem, space);
  EXPECT_TRUE(is_refused([&] { system.field(all); }, "a Vec has"));
  EXPECT_TRUE(is_refused([&] { system.index_set("c"); }, "it has 'a', 'b'"));
  Vec x = nullptr;
  VecDuplicate(system.rhs(), &x);
  system.to_vec(field, x);
  EXPECT_NEAR(system.field(x)({0.5, 0.5}, 0), 0.125, 1e-14);

  PetscInt begin = 0, end = 0;
  VecGetOwnershipRange(x, &begin, &end);
  const std::vector<GlobalId> rows = system.rows();
  for (Index vertex = 0; vertex < space.mesh().first_entity(1); ++vertex) {
    const auto row = static_cast<PetscInt>(rows[field.index(vertex, 0)]);
    EXPECT_EQ(row < 0, space.mesh().position(vertex)[0] == 0);
    if (row < begin || row >= end) continue;
    double value = 0;
    VecGetValues(x, 1, &row, &value);
    EXPECT_EQ(value, field.coefficients()[field.index(vertex, 0)]);
  }
  VecDestroy(&x);
  VecDestroy(&all);
}

}  // namespace
}  // namespace lobatto
