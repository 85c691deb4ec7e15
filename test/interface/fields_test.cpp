// Problems with several fields, from the form to the estimate.

#include <gtest/gtest.h>

#include <algorithm>
#include <deque>

#include <lobatto/algebra/krylov/krylov.hpp>
#include <lobatto/lobatto.hpp>

#include "support/refusal.hpp"
#include "support/samples.hpp"
#include "support/scratch.hpp"

namespace lobatto {
namespace {

using samples::box;
using test::is_refused;

std::vector<Formula> parsed(std::initializer_list<const char*> texts) {
  std::vector<Formula> formulas;
  for (const char* text : texts) formulas.push_back(Formula::parse(text));
  return formulas;
}

/// Stokes's equations in a closed vessel, with the velocities and then the pressure of `exact`.
template <int D>
Problem stokes(const std::vector<Formula>& exact, double viscosity = 1) {
  std::vector<Coefficient> forces;
  Problem problem(D + 1);
  for (int c = 0; c < D; ++c) {
    Formula force = exact[D].derivative(c);
    for (int k = 0; k < D; ++k) force = force - viscosity * exact[c].derivative(k).derivative(k);
    forces.emplace_back(force);
    problem.prescribe("*", exact[c], c);
  }
  const auto form = [=](auto x, auto, auto g, auto p, auto) {
    return std::tuple{
        Terms{viscosity * g - p * identity, detail::generate<D>([&](int c) { return -x.coefficient(c); })},
        Terms{0.0, -trace(g)}};
  };
  problem.domain<D, 1>(form, {forces, true, true});
  problem.prescribe_zero_mean(D);
  return problem;
}

SpaceOptions pair(int dimension, int lower_by = 1, Continuity continuity = Continuity::continuous) {
  return {.fields = {{"u", dimension}, {"p", 1, lower_by, continuity}}};
}

/// The true relative errors of a plane velocity's gradient, and of the pressure.
std::array<double, 2> true_errors(const Field& w, const std::vector<Formula>& exact) {
  const Field fine = interpolate(Space(w.mesh(), 14,
                                       {.family = Family::orthogonal,
                                        .polynomials = Polynomials::tensor,
                                        .fields = {{"u", 2}, {"p", 1, 0, Continuity::discontinuous}}}),
                                 w);
  const auto square = [&](int field, double share) {
    const auto density = [=](auto x, auto, auto g, auto p, auto) {
      const auto a = share * g[0] - x.gradient(0), b = share * g[1] - x.gradient(1);
      return field == 0 ? dot(a, a) + dot(b, b) : pow(share * p - x.coefficient(2), 2);
    };
    return over_cells<2, 1>("*", density, {exact.begin(), exact.end()})(Problem(3), fine);
  };
  return {std::sqrt(square(0, 1) / square(0, 0)), std::sqrt(square(1, 1) / square(1, 0))};
}

const std::vector<Formula>& vortex() {
  static const std::vector<Formula> exact =
      parsed({"sin(3*x) * cos(3*y)", "-cos(3*x) * sin(3*y)", "cos(pi*x) * exp(y)"});
  return exact;
}

TEST(Fields, PassThePatchTestOfStokes) {
  const auto plane = parsed({"x^2 + y^2", "-2*x*y", "x + y - 1"}),
             solid = parsed({"y*z + x^2", "z^2 - x*y", "-x*z", "x - z"});
  for (const Shape shape :
       {Shape::triangle, Shape::quadrilateral, Shape::tetrahedron, Shape::hexahedron, Shape::prism}) {
    SCOPED_TRACE(to_string(shape));
    const int d = reference_cell(shape).dimension;
    const Mesh mesh(samples::scrambled_box(shape, 2, 5));
    const Problem problem = d == 2 ? stokes<2>(plane) : stokes<3>(solid);
    for (const Space& space : {samples::random_space(mesh, 2, 4, 1, pair(d)),
                               samples::random_space(mesh, d + 1, 4, 2, pair(d, d, Continuity::discontinuous))})
      EXPECT_LT(error_norms(problem, solve(problem, space).field, d == 2 ? plane : solid).energy.relative, 1e-10);
  }
}

TEST(Fields, ConvergeAtTheirRates) {
  const Problem problem = stokes<2>(vortex());
  const auto rate = [&](Shape shape, int degree, const SpaceOptions& options) {
    const auto error = [&](int n) {
      return error_norms(problem, solve(problem, Space(box(shape, n), degree, options)).field, vortex())
          .energy.relative;
    };
    return std::log2(error(8) / error(16));
  };
  EXPECT_NEAR(rate(Shape::triangle, 2, pair(2)), 2, 0.1);
  EXPECT_NEAR(rate(Shape::quadrilateral, 3, pair(2, 1, Continuity::discontinuous)), 3, 0.1);
  EXPECT_NEAR(rate(Shape::triangle, 2, pair(2, 0, Continuity::constant)), 1, 0.25);
}

TEST(Fields, EachMeetsItsTolerance) {
  // Beside this viscosity the velocity has a millionth of the energy.
  const Problem problem = stokes<2>(vortex(), 1e-3);
  const Space space(box(Shape::triangle, 3), 2, pair(2));
  GlobalId both = 0;
  for (const auto& [u, p] : {std::pair(1e-6, 1e-6), {1e-2, 1e-6}, {1e-6, 1e-1}}) {
    const Result result = adapt(problem, space, {.tolerance = u, .field_tolerances = {{"p", p}}});
    ASSERT_EQ(result.status, Status::converged) << result.reason;
    const std::array errors = true_errors(result.solution, vortex());
    EXPECT_LT(errors[0], 1.25 * u);
    EXPECT_LT(errors[1], 1.25 * p);
    for (const int f : {0, 1}) EXPECT_NEAR(result.field_errors.at(f) / errors[f], 1, 0.3);
    if (u == p) both = result.steps.back().dofs;
    if (u > p) {
      EXPECT_LT(result.steps.back().dofs, both);
    }
  }
  EXPECT_TRUE(is_refused([&] { adapt(problem, space, {.field_tolerances = {{"q", 1}}}); }, "'q' has a tolerance"));
}

TEST(Fields, TheErrorOfAConstantPressureIsSeen) {
  const Problem problem = stokes<2>(vortex());
  const Space space(box(Shape::triangle, 4), 2, pair(2, 0, Continuity::constant));
  EXPECT_EQ(adapt(problem, space, {.tolerance = 1e-2, .max_degree = 5}).status, Status::limit);
  const Result result = adapt(problem, space, {.strategy = Strategy::h, .tolerance = 0.15});
  ASSERT_EQ(result.status, Status::converged);
  EXPECT_LT(std::ranges::max(true_errors(result.solution, vortex())), 1.25 * 0.15);
}

TEST(Fields, AFluidMayBeAtRest) {
  const Result result = adapt(stokes<2>(parsed({"0", "0", "cos(pi*y)"})), Space(box(Shape::triangle, 3), 2, pair(2)),
                              {.tolerance = 1e-4});
  EXPECT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_NEAR(result.solution({0.3, 0.2}, 0), 0, 1e-7);
}

TEST(Fields, AMeanActsAsALagrangeMultiplier) {
  Problem floating;  // The source has the mean 5, which the multiplier takes up.
  floating.domain([](auto x, auto, auto g) { return Terms{g, -5 - cos(M_PI * x[0])}; }, {.linear = true});
  floating.prescribe_zero_mean();
  Problem nonlinear;  // u' = 1.
  nonlinear.domain([](auto, auto, auto g) { return Terms{(1 + dot(g, g)) * g - Point{2}, 0.0}; });
  nonlinear.prescribe_zero_mean();
  for (const Family family : {Family::szabo_babuska, Family::lagrange}) {
    const Space space(box(Shape::quadrilateral, 3), 2, {family});
    EXPECT_NEAR(adapt(floating, space, {.tolerance = 1e-7}).solution({0, 0.4}), 1 / (M_PI * M_PI), 1e-8);
    EXPECT_NEAR(solve(nonlinear, space).field({0.1, 0.4}), -0.4, 1e-10);
  }
}

TEST(Fields, APressureAtAPointCanBeAGoal) {
  const Functional goal = point_value({0.3, 0.6}, 2);
  const Result result = adapt(stokes<2>(vortex()), Space(box(Shape::quadrilateral, 3), 2, pair(2)),
                              {.tolerance = 1e-6, .estimator = goal_estimator(goal)});
  ASSERT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_NEAR(goal(result.problem, result.solution) / vortex()[2]({0.3, 0.6}), 1, 1.25e-6);
}

TEST(Fields, AreTheSplitsOfPetsc) {
  const Problem problem = stokes<2>(vortex());
  const Space space(box(Shape::triangle, 4), 3, pair(2));
  std::deque<detail::ScopedOption> options;
  for (const auto& [name, value] : {std::pair("-pc_type", "fieldsplit"),
                                    {"-pc_fieldsplit_type", "schur"},
                                    {"-pc_fieldsplit_schur_precondition", "selfp"},
                                    {"-fieldsplit_u_ksp_type", "preonly"},
                                    {"-fieldsplit_u_pc_type", "redundant"},
                                    {"-fieldsplit_p_pc_type", "jacobi"},
                                    {"-fieldsplit_p_ksp_rtol", "1e-12"},
                                    {"-fieldsplit_p_ksp_gmres_restart", "200"}})
    options.emplace_back("split_", name, value);
  const Solution split = solve(problem, space, {.prefix = "split_"});
  EXPECT_LE(split.iterations, 3);  // An exact block factorisation takes one.
  EXPECT_NEAR(split.field({0.3, 0.6}, 2), solve(problem, space).field({0.3, 0.6}, 2), 1e-8);
}

TEST(Fields, ADefiniteProblemMayHaveAnyOfThem) {
  const auto exact = parsed({"x^3 - y^2", "x * y", "x^2 - y"});
  Problem nearest(3);
  const auto form = [](auto x, auto u, auto) {
    return Terms{0.0, u - Point{x.coefficient(0), x.coefficient(1), x.coefficient(2)}};
  };
  nearest.domain<3>(form, {{exact.begin(), exact.end()}, true, true});
  const SpaceOptions options{.fields = {{"a"}, {"b", 1, 1}, {"c", 1, 1, Continuity::discontinuous}}};
  const Field u = solve(nearest, samples::random_space(box(Shape::triangle, 5), 3, 5, 1, options)).field;
  for (int c = 0; c < 3; ++c) EXPECT_NEAR(u({0.31, 0.62}, c), exact[c]({0.31, 0.62}), 1e-11);
}

TEST(Fields, AMultiplierMayHaveTheHighestDegree) {
  const Formula p = Formula::parse("sin(pi*x) * sin(pi*y)");
  Problem darcy(3);
  const auto form = [](auto x, auto q, auto, auto, auto grad_p) {
    return std::tuple{Terms{0.0, q + grad_p}, Terms{q, x.coefficient(0)}};
  };
  darcy.domain<2, 1>(form, {{2 * M_PI * M_PI * p}, true, true});
  darcy.prescribe("*", 0.0, 2);
  const Space space(box(Shape::triangle, 3), 2, {.fields = {{"q", 2, 1, Continuity::discontinuous}, {"p"}}});
  const Result result = adapt(darcy, space, {.tolerance = 1e-5, .exact = {-p.derivative(0), -p.derivative(1), p}});
  ASSERT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_LT(result.steps.back().error->l2.relative, 1.25e-5);
}

TEST(Fields, ThreeOfThemConvectHeatInACavity) {
  Problem cavity(4);  // The benchmark of de Vahl Davis, at a Rayleigh number of 10,000.
  cavity.domain<2, 1, 1>([](auto, auto u, auto g, auto p, auto, auto t, auto grad_t) {
    return std::tuple{Terms{0.71 * g - p * identity, g * u - Vector{0.0, 7100 * t}}, Terms{0.0, -trace(g)},
                      Terms{grad_t, dot(u, grad_t)}};
  });
  for (const int c : {0, 1}) cavity.prescribe("*", 0.0, c);
  cavity.prescribe_zero_mean(2);
  cavity.prescribe("xmin", 1.0, 3);
  cavity.prescribe("xmax", 0.0, 3);
  const Space space(box(Shape::quadrilateral, 4), 3, {.fields = {{"u", 2}, {"p", 1, 1}, {"t"}}});
  const Result result = adapt(cavity, space, {.tolerance = 3e-3});
  ASSERT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_NEAR(reaction("xmin", 3)(cavity, result.solution), 2.245, 5e-4);
}

TEST(Fields, AreGradedTowardASingularPressure) {
  const Formula stream = Formula::parse("(x^2 + y^2)^0.75 * (3 * sin(atan2(y, x) / 2) - sin(1.5 * atan2(y, x)))");
  const std::vector exact{stream.derivative(1), -stream.derivative(0),
                          Formula::parse("-6 * (x^2 + y^2)^(-0.25) * cos(atan2(y, x) / 2)")};
  Problem corner(3);
  corner.add(3, stokes<2>({0.0, 0.0, 0.0}).terms()[0]);
  const auto pull = [](auto x, auto...) {
    return std::tuple{Terms{0.0, -Vector{x.coefficient(0), x.coefficient(1)}}, Terms{}};
  };
  corner.boundary<2, 1>("xmax", pull, {{exact[0].derivative(0) - exact[2], exact[1].derivative(0)}, true});
  for (const int c : {0, 1}) corner.prescribe({"xmin", "ymin", "ymax"}, exact[c], c);
  for (const SpaceOptions& options : {pair(2), pair(2, 2, Continuity::discontinuous)}) {
    const Result result = adapt(corner, Space(box(Shape::quadrilateral, 2), 2, options),
                                {.strategy = Strategy::hp, .tolerance = 3e-3, .exact = exact});
    ASSERT_EQ(result.status, Status::converged) << result.reason;
    EXPECT_LT(result.steps.back().error->energy.relative, 1.25 * 3e-3);
  }
}

TEST(Fields, MayBePeriodicAndSymmetric) {
  // Half of a channel, with a force along it and one across.
  Problem channel(3);
  channel.add(3, stokes<2>(parsed({"1 - y^2", "0", "y"})).terms()[0]);
  for (const int c : {0, 1}) channel.prescribe("ymax", 0.0, c);
  channel.prescribe_symmetry("ymin");
  channel.prescribe_zero_mean(2);
  const Mesh mesh = periodic(box(Shape::triangle, 3), {{"xmax", "xmin"}});
  for (const SpaceOptions& options : {pair(2), pair(2, 2, Continuity::discontinuous)}) {
    const Result result = adapt(channel, Space(mesh, 2, options), {.tolerance = 1e-8});
    ASSERT_EQ(result.status, Status::converged) << result.reason;
    EXPECT_NEAR(result.solution({0.9, 0.3}, 0), 0.91, 1e-11);
    EXPECT_NEAR(result.solution({0.9, 0.3}, 2), -0.2, 1e-11);
  }
}

TEST(Fields, AnAdaptiveRunGoesOnFromACheckpoint) {
  const test::Scratch scratch;
  const Problem problem = stokes<2>(vortex());
  const Space space(box(Shape::triangle, 2), 2, pair(2, 2, Continuity::discontinuous));
  const Result first = adapt(problem, space, {.strategy = Strategy::h, .max_steps = 3});
  save_checkpoint(scratch / "flow.h5", first.solution);
  const Result result = adapt(problem, load_checkpoint(scratch / "flow.h5").field, {.tolerance = 1e-4});
  ASSERT_EQ(result.status, Status::converged) << result.reason;
  EXPECT_EQ(result.steps.front().dofs, first.steps.back().dofs);
  EXPECT_LT(std::ranges::max(true_errors(result.solution, vortex())), 1.25e-4);
}

TEST(Fields, IllPosedProblemsAreRefused) {
  const Mesh mesh = box(Shape::triangle, 3);
  const Space space(mesh, 2, pair(2));
  const auto refused = [&](const Problem& problem, const Space& in, const char* words) {
    return is_refused([&] { solve(problem, in); }, words);
  };
  Problem open(3), held = stokes<2>(vortex());
  open.add(3, held.terms()[0]);
  for (const int c : {0, 1}) open.prescribe({"xmin", "ymin", "ymax"}, 0.0, c);
  Problem closed = open;
  closed.prescribe("xmax", 0.0, 0);
  EXPECT_THROW(solve(closed, space), NumericalError);
  open.prescribe_zero_mean(2);
  EXPECT_TRUE(refused(open, space, "determines it already"));
  held.prescribe("xmin", 0.0);
  EXPECT_TRUE(refused(held, space, "both a mean and values"));
  closed.prescribe("xmin", 1.0);
  EXPECT_TRUE(refused(closed, Space(mesh, 3, pair(2, 2, Continuity::discontinuous)), "'p' is discontinuous"));
  EXPECT_TRUE(refused(samples::poisson(0), space, "have 3 in all"));

  EXPECT_TRUE(is_refused([&] { lowest_modes(closed, closed, space, 1); }, "fields of one degree"));

  Problem drifting;
  drifting.domain([](auto, auto, auto g) { return Terms{g, g[0] - 1}; }, {.linear = true});
  drifting.prescribe_zero_mean();
  EXPECT_TRUE(refused(drifting, Space(mesh, 2), "conservation form"));
}

}  // namespace
}  // namespace lobatto
