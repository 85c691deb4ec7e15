// Convex polygons as cells, in solves.

#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <random>

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/element/polygon.hpp>
#include <lobatto/io/checkpoint.hpp>
#include <lobatto/mesh/side_nodes.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <support/refusal.hpp>
#include <support/samples.hpp>
#include <support/scratch.hpp>

namespace lobatto {
namespace {

/// The Voronoi cells in the unit square of n by n points, each moved at random. Some of their sides are very short.
MeshData voronoi(int n, unsigned seed) {
  std::mt19937 random(seed);
  const auto shift = [&] { return 0.2 + 0.6 * static_cast<double>(random() % 1000) / 1000; };
  std::vector<Point> sites;
  for (int i = 0; i < n * n; ++i) sites.push_back(Point{i % n + shift(), (i - i % n) / (1.0 * n) + shift(), 0} / n);

  MeshData data;
  for (const Point& site : sites) {
    std::vector<Point> cell{{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}};
    for (const Point& other : sites) {
      if (other == site) continue;
      const auto beyond = [&](const Point& x) { return dot(x - (site + other) / 2, other - site); };
      std::vector<Point> kept;
      for (std::size_t k = 0; k < cell.size(); ++k) {
        const Point &a = cell[k], &b = cell[(k + 1) % cell.size()];
        if (beyond(a) <= 0) kept.push_back(a);
        if (beyond(a) * beyond(b) < 0) kept.push_back(a + beyond(a) / (beyond(a) - beyond(b)) * (b - a));
      }
      cell = kept;
    }
    std::vector<Index>& nodes = data.polygons.emplace_back().nodes;
    for (const Point& x : cell) {
      const auto same = std::ranges::find_if(data.points, [&](const Point& y) { return norm(x - y) < 1e-11; });
      nodes.push_back(static_cast<Index>(same - data.points.begin()));
      if (same == data.points.end()) data.points.push_back(x);
    }
  }
  return data;
}

ErrorNorms errors_of(const Space& space, const std::string& solution) {
  const Formula exact = Formula::parse(solution);
  const Problem problem = samples::poisson(exact);
  return error_norms(problem, solve(problem, space).field, {exact});
}

const std::string linear = "1 + 2*x - 3*y", wave = "sin(3*x + y) + x*y";

TEST(Polygons, PassThePatchTestWithOneUnknownForEachVertex) {
  for (const unsigned seed : {1, 2, 3}) {
    const MeshData data = voronoi(5, seed);
    const Space space(Mesh(data), 1);
    EXPECT_EQ(space.global_mode_count(), std::ssize(data.points));
    EXPECT_LT(errors_of(space, linear).energy.relative, 1e-10);
  }
}

TEST(Polygons, ConvergeAtTheRatesOfDegreeOne) {
  const ErrorNorms coarse = errors_of(Space(Mesh(voronoi(8, 1)), 1), wave),
                   fine = errors_of(Space(Mesh(voronoi(16, 2)), 1), wave);
  EXPECT_NEAR(std::log2(coarse.energy.absolute / fine.energy.absolute), 1, 0.1);
  EXPECT_NEAR(std::log2(coarse.l2.absolute / fine.l2.absolute), 2, 0.25);
}

TEST(Polygons, HaveDasguptasFunctionsOnAnyRanksAndAfterACheckpoint) {
  // The third vertex lies on the side from the second to the fourth.
  const MeshData data{.points = {{0, 0, 0}, {1, -0.2, 0}, {1.2, 0.1, 0}, {1.8, 1, 0}, {0.7, 1.6, 0}, {-0.4, 0.9, 0}},
                      .polygons = {{{0, 1, 2, 3, 4, 5}}}};
  const auto& x = data.points;
  const Polygon polygon({x[0], x[1], x[3], x[4], x[5]}, {{1, 0.25}});
  const Formula given = Formula::parse(wave);
  const Field u = solve(samples::poisson(given), Space(Mesh(data), 1)).field;
  const test::Scratch scratch;
  save_checkpoint(scratch / "u.h5", u);
  const Field stored = load_checkpoint(scratch / "u.h5").field;
  for (const Point& at : {Point{0.2, 0.3, 0}, Point{1.1, 0.3, 0}, Point{0.8, 1.3, 0}, Point{1.4, 0.9, 0}}) {
    const Tabulation functions = polygon.tabulate(std::array{at});
    double value = 0;
    for (int i = 0; const int vertex : {0, 1, 3, 4, 5, 2}) value += given(x[vertex]) * functions.value(0, i++);
    EXPECT_NEAR(u(at), value, 1e-13);
    EXPECT_NEAR(stored(at), value, 1e-13);
  }
}

TEST(Polygons, TakeHangingVerticesAndCornersThatAreNearlyFlat) {
  for (const double bulge : {0.0, 1e-5, 1e-3, 5e-3, 0.2}) {
    // A pentagon, with a vertex that may lie on a side, and with the vertex 7 hanging on another.
    const MeshData data{
        .points = {{0, 0}, {1, 0}, {1, 1}, {0.4, 1 + bulge}, {0, 1}, {2, 0}, {2, 0.3}, {1, 0.3}, {2, 1}, {0.5, 2}},
        .pieces = {{Shape::quadrilateral, {1, 5, 6, 7}},
                   {Shape::quadrilateral, {7, 6, 8, 2}},
                   {Shape::triangle, {2, 8, 9}},
                   {Shape::triangle, {3, 2, 9}},
                   {Shape::triangle, {4, 3, 9}}},
        .polygons = {{{4, 3, 2, 1, 0}}}};
    const Mesh mesh(data);
    EXPECT_EQ(solve(samples::poisson(Formula::parse(linear)), Space(mesh, 1)).dofs, 3);
    EXPECT_LT(errors_of(Space(mesh, 1), linear).energy.relative, 1e-9) << bulge;
    EXPECT_LT(errors_of(Space(split_side_nodes(mesh), 2), "x*y + x^2").energy.relative, 1e-11);
  }
}

TEST(Polygons, AreTrianglesInAnAdaptiveRunAndMayComeFromEachRank) {
  const MeshData whole = voronoi(4, 5);
  MeshData part{.points = whole.points};
  for (GlobalId id = 0; id < std::ssize(whole.points); ++id) part.point_ids.push_back(id);
  for (int i = detail::rank(MPI_COMM_WORLD); i < 16; i += detail::rank_count(MPI_COMM_WORLD))
    part.polygons.push_back(whole.polygons[i]);
  const Mesh mesh = Mesh::distributed(part);
  EXPECT_NEAR(errors_of(Space(mesh, 1), wave).energy.relative,
              errors_of(Space(Mesh(whole, MPI_COMM_SELF), 1), wave).energy.relative, 1e-8);

  const Formula exact = Formula::parse(wave);
  const Result result =
      adapt(samples::poisson(exact), Space(split_side_nodes(mesh), 2), {.tolerance = 1e-6, .exact = {exact}});
  EXPECT_EQ(result.status, Status::converged);
  EXPECT_LT(result.steps.back().error->energy.relative, 1.25e-6);
}

TEST(Polygons, ThatAreUnsoundAreRefused) {
  const auto refused = [](const std::vector<Index>& nodes, const std::string& words) {
    const MeshData data{.points = {{0, 0}, {2, 0}, {3, 1.5}, {1, 3}, {-1, 1.5}, {1, 1}, {4, 0}}, .polygons = {{nodes}}};
    return test::is_refused([&] { return Mesh(data); }, words);
  };
  EXPECT_TRUE(refused({0, 1, 2, 5, 4}, "cell 0 of the mesh, a polygon, is not convex at (1, 1)"));
  EXPECT_TRUE(refused({0, 2, 4, 1, 3}, "crosses itself"));
  EXPECT_TRUE(refused({0, 1, 2, 3, 0}, "two vertices at (0, 0)"));
  EXPECT_TRUE(refused({0, 1, 6}, "no area"));
  EXPECT_TRUE(refused({0, 1, 9}, "has the node 9"));
  EXPECT_TRUE(test::is_refused([] { return Space(Mesh(voronoi(3, 1)), 2); }, "split_side_nodes"));
}

}  // namespace
}  // namespace lobatto
