#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include <lobatto/algebra/eigen.hpp>
#include <lobatto/algebra/solve.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/physics/elasticity.hpp>
#include <support/samples.hpp>

namespace lobatto {
namespace {

/// A strip of unit height, modulus and density, with no lateral contraction, clamped at x = 0 and under its weight.
struct Cantilever {
  explicit Cantilever(double length, Shape shape = Shape::quadrilateral)
      : mesh(box_mesh({.shape = shape, .divisions = {10, 1}, .upper = {length, 1, 1}})) {
    body.model = Elasticity::Model::plane_stress;
    body.material.young = 1.0;
    body.material.poisson = 0.0;
    body.material.density = 1.0;
    body.material.body_force = {0.0, -1.0};
    body.boundaries.push_back({.on = "xmin", .value = {0.0, 0.0}});
  }

  Mesh mesh;
  Elasticity body;
};

// Beam theory is off by a relative (h / L)^2.
TEST(RoundOff, LeavesASlenderBeamItsDeflectionAndEnergy) {
  for (const double length : {300.0, 3e3, 1e4, 1e5}) {
    for (const Shape shape : {Shape::quadrilateral, Shape::triangle}) {
      const Cantilever beam(length, shape);
      const Solution solution = solve(make_problem(beam.body, beam.mesh), Space(beam.mesh, 5));
      const double allowed = 2 / (length * length) + 1e-15 * length * length;
      EXPECT_NEAR(solution.field({length, 0.5}, 1) / (-1.5 * std::pow(length, 4)), 1, allowed) << length;
      EXPECT_NEAR(solution.energy / (0.6 * std::pow(length, 5)), 1, 2 * allowed) << length;
      EXPECT_LE(solution.round_off, 1e-14 * length * length);
      EXPECT_TRUE(length < 1e5 || solution.round_off > 1e-8);
      EXPECT_EQ(solution.solver, "direct");
    }
  }
}

TEST(RoundOff, LeavesASlenderBeamItsLowestMode) {
  for (const double length : {3e3, 2e4}) {
    const Cantilever beam(length);
    const Modes modes =
        lowest_modes(make_problem(beam.body, beam.mesh), make_mass(beam.body, beam.mesh), Space(beam.mesh, 6), 1);
    EXPECT_NEAR(modes.eigenvalues[0] * 12 / std::pow(1.8751040687 / length, 4), 1, 2e-6) << length;
    EXPECT_EQ(modes.solver, "direct");
  }
}

// Shaken at half its lowest eigenvalue, so that the system is not known to be definite.
TEST(RoundOff, LeavesASlenderBeamItsForcedVibration) {
  const auto tip = [](double length) {
    const Cantilever beam(length);
    Problem problem = make_problem(beam.body, beam.mesh);
    problem.domain<2>(
        [square = 0.5 / std::pow(length, 4)](auto, auto u, auto) {
          return Terms{0.0, -square * u};
        },
        {.linear = true});
    return solve(problem, Space(beam.mesh, 6)).field({length, 0.5}, 1) / std::pow(length, 4);
  };
  EXPECT_NEAR(tip(2e4), tip(1e3), 2e-5);
}

// A hardening foundation, with the load that makes the deflection that of the linear beam.
TEST(RoundOff, LetsNewtonBendASlenderBeam) {
  for (const double length : {3e3, 3e4}) {
    const Cantilever beam(length);
    Problem problem = make_problem(beam.body, beam.mesh);
    problem.domain<2>([=](auto x, auto u, auto) {
      const double s = x[0] / length, linear = -s * s * (6 - 4 * s + s * s) / 2;
      const auto w = u[1] / std::pow(length, 4);
      auto force = 0.0 * u;
      force[1] = 0.1 * (w * w * w - linear * linear * linear);
      return Terms{0.0, force};
    });
    EXPECT_NEAR(solve(problem, Space(beam.mesh, 5)).field({length, 0.5}, 1) / std::pow(length, 4), -1.5, 1e-5)
        << length;
  }
}

TEST(RoundOff, IsMendedAfterAnIterationToo) {
  const Cantilever beam(1000);
  const Solution solution = solve(make_problem(beam.body, beam.mesh), Space(beam.mesh, 5), {Method::bddc});
  EXPECT_NEAR(solution.field({1000, 0.5}, 1) / -1.5e12, 1, 2e-6);
  EXPECT_EQ(solution.solver, "bddc");
}

TEST(RoundOff, SparesCellsOfAnySizeAtAVertex) {
  // Rings of two quadrilaterals, each 0.1 times the last, round a square at the origin.
  constexpr int rings = 40;
  MeshData data{.points = {{0, 0}}};
  for (int k = 0; k <= rings; ++k) {
    const double r = std::pow(0.1, rings - k);
    data.points.insert(data.points.end(), {{r, 0}, {r, r}, {0, r}});
    const Index a = 3 * k - 2, b = 3 * k + 1;
    if (k == 0) data.pieces.push_back({Shape::quadrilateral, {0, 1, 2, 3}});
    for (int i = 0; k > 0 && i < 2; ++i)
      data.pieces.push_back({Shape::quadrilateral, {a + i, b + i, b + i + 1, a + i + 1}});
  }
  Problem problem;
  problem.domain([](auto, auto u, auto g) { return Terms{g, u - 3.0}; }, {.linear = true});
  const Solution solution = solve(problem, Space(Mesh(data), 4));
  for (const double entry : {solution.field({0, 0}), solution.field({0.5, 0.7})}) EXPECT_NEAR(entry, 3, 1e-10);
}

TEST(RoundOff, SparesAStiffPartThatHangsOnASoftOne) {
  const Space space(samples::box(Shape::triangle, 4), 3);
  for (const double contrast : {1e8, 1e14, 1e18}) {
    Problem problem;
    problem.domain(
        [=](auto x, auto, auto g) {
          return Terms{(x[0] > 0.5 ? contrast : 1) * g, -1.0};
        },
        {.linear = true});
    problem.prescribe("xmin", 0.0);
    EXPECT_NEAR(solve(problem, space).field({1, 0.3}), 0.375 + 0.125 / contrast, 1e-9) << contrast;
  }
}

TEST(RoundOff, SparesValuesPrescribedOnFlatCells) {
  Problem problem;
  problem.domain([](auto, auto, auto g) { return Terms{g, 0.0}; }, {.linear = true});
  problem.prescribe("*", Formula::parse("1 + x*y"));
  for (const auto& [method, power] : {std::pair(Method::direct, 12), std::pair(Method::bddc, 7)}) {
    MeshData data = samples::scrambled_box(Shape::quadrilateral, 6, 1);
    for (Point& x : data.points) x[0] = std::pow(x[0], power);
    EXPECT_NEAR(solve(problem, Space(Mesh(data), 3), {method, 1e-6}).energy, 2.0 / 3, 1e-10) << power;
  }
}

TEST(RoundOff, CostsAnOrdinaryProblemNothing) {
  const Solution solution =
      solve(samples::poisson(Formula::parse("exp(x*y)")), Space(samples::box(Shape::triangle, 16), 6));
  EXPECT_EQ(solution.iterations, 1);
  EXPECT_EQ(solution.round_off, 0);
}

/// Stokes's equations in a cavity, with the pressure as the third component. `smoothing` stabilises it.
Problem cavity(double sign, double smoothing) {
  Problem problem(3);
  problem.domain<3>(
      [=](auto x, auto u, auto g) {
        auto flux = g;
        auto source = 0.0 * u;
        flux[0][0] = g[0][0] - u[2];
        flux[1][1] = g[1][1] - u[2];
        flux[2] = sign * smoothing * g[2];
        source[0] = source[0] - x[1];
        source[2] = sign * (g[0][0] + g[1][1] + smoothing * u[2]);
        return Terms{flux, source};
      },
      {.linear = true});
  for (const int component : {0, 1}) problem.prescribe("*", 0.0, component);
  return problem;
}

TEST(Singular, IsStokesAtEqualDegrees) {
  for (const double sign : {-1.0, 1.0}) {
    for (const Shape shape : {Shape::triangle, Shape::quadrilateral}) {
      for (const int degree : {1, 2, 4}) {
        const Space space(samples::box(shape, 4), degree);
        EXPECT_THROW(solve(cavity(sign, 0), space), NumericalError) << to_string(shape) << degree;
        EXPECT_NO_THROW(solve(cavity(sign, 1e-3), space));
      }
    }
  }
}

TEST(Singular, IsAResonanceButNotItsNeighbourhood) {
  const Space space(samples::box(Shape::triangle, 4), 3);
  const auto forced = [](double square) {
    Problem problem;
    problem.domain([=](auto, auto u, auto g) { return Terms{g, -square * u - 1.0}; }, {.linear = true});
    problem.prescribe("*", 0.0);
    return problem;
  };
  // A computed eigenvalue may miss by enough for the system to be solved. That of bilinear squares is known.
  const double half = std::pow(std::sin(std::numbers::pi / 16), 2), exact = 2 * 64 * 12 * half / (3 - 2 * half);
  EXPECT_THROW(solve(forced(exact), Space(samples::box(Shape::quadrilateral, 8), 1)), NumericalError);

  Problem mass;
  mass.domain([](auto, auto u, auto) { return Terms{0.0, u}; }, {.linear = true});
  const double lowest = lowest_modes(forced(0), mass, space, 1).eigenvalues[0];
  // The response is that of the mode sin(pi x) sin(pi y).
  for (const double gap : {1e-4, 1e-8, -1e-8})
    EXPECT_NEAR(gap * solve(forced(lowest - gap), space).field({0.5, 0.5}), 16 / std::pow(std::numbers::pi, 2), 3e-3);
}

}  // namespace
}  // namespace lobatto
