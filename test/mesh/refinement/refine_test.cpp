#include <gtest/gtest.h>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/core/formula.hpp>
#include <lobatto/mesh/distribution/partition.hpp>
#include <lobatto/mesh/refine.hpp>
#include <lobatto/mesh/refinement/coarsen.hpp>
#include <lobatto/mesh/topology/ids.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <support/samples.hpp>

#include "support/refinement.hpp"

namespace lobatto {
namespace {

using detail::Mark;
using detail::rank_count;
using test::small_box;

/// The measure of the selected cells. It fails the test if a Jacobian changes sign.
double volume(const Mesh& mesh, const Selection& cells = {}) {
  const std::vector<bool> selected = mesh.select(cells, mesh.dimension());
  double total = 0;
  MappedPoints mapped;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const Quadrature& rule = quadrature(mesh.cell_shape(cell), 4);
    mesh.map(cell, rule, mapped);
    for (int q = 0; q < rule.size(); ++q) {
      EXPECT_GT(determinant(mapped.jacobians[q]) * determinant(mapped.jacobians[0]), 0);
      if (selected[mesh.entity_of(cell)]) total += rule.weights[q] * std::abs(determinant(mapped.jacobians[q]));
    }
  }
  return detail::sum(mesh.comm(), total);
}

/// The measure of the selected plane facets. That of "*" grows if a facet lacks its neighbour.
double area(const Mesh& mesh, const Selection& facets) {
  const std::vector<bool> selected = mesh.select(facets, mesh.dimension() - 1);
  double total = 0;
  for (Index facet = 0; facet < mesh.entity_count(); ++facet) {
    if (!selected[facet] || !mesh.owns(facet)) continue;
    const auto vertices = mesh.entity_vertices(facet);
    const auto x = [&](std::size_t v) { return mesh.position(vertices[v % vertices.size()]); };
    total += vertices.size() == 1   ? 1
             : vertices.size() == 2 ? norm(x(1) - x(0))
                                    : norm(cross(x(2) - x(0), x(3) - x(1))) / 2;
  }
  return detail::sum(mesh.comm(), total);
}

GlobalId fingerprint(const Mesh& mesh) {
  GlobalId all = 0;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    GlobalId mixed = mesh.cell_id(cell);
    for (const Index v : mesh.entity_vertices(mesh.entity_of(cell)))
      mixed = detail::derived_id(mixed, mesh.vertex_id(v));
    all ^= mixed;
  }
  return detail::reduced(mesh.comm(), all, MPI_BXOR);
}

/// The greatest condition number of a Jacobian at the centre of a cell.
double distortion(const Mesh& mesh) {
  double worst = 0;
  MappedPoints mapped;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    mesh.map(cell, std::vector{reference_cell(mesh.cell_shape(cell)).centre()}, mapped);
    const auto size = [&](const Matrix3& a) {
      double squares = 0;
      for (int i = 0; i < mesh.dimension(); ++i) squares += dot(a[i], a[i]);
      return std::sqrt(squares / mesh.dimension());
    };
    worst = std::max(worst, size(mapped.jacobians[0]) * size(inverse(mapped.jacobians[0])));
  }
  return detail::max(mesh.comm(), worst);
}

void expect_same_body(const Mesh& fine, const Mesh& coarse) {
  EXPECT_NEAR(volume(fine), volume(coarse), 1e-10);
  EXPECT_NEAR(volume(fine, "left"), volume(coarse, "left"), 1e-10);
  for (const char* group : {"*", "xmin", "xmax"}) EXPECT_NEAR(area(fine, group), area(coarse, group), 1e-10) << group;
}

/// One layer of grading toward the vertices and edges of the given dimension whose vertices all pass the test.
Mesh graded(const Mesh& mesh, int dimension, const std::function<bool(const Point&)>& holds, Mark mark = Mark::grade,
            bool keep_simplices = false) {
  detail::RefinementPlan plan{std::vector(mesh.entity_count(), Mark::none), {}, keep_simplices};
  for (Index e = mesh.first_entity(dimension); e < mesh.first_entity(dimension + 1); ++e)
    if (std::ranges::all_of(mesh.entity_vertices(e), [&](Index v) { return holds(mesh.position(v)); }))
      plan.marks[e] = mark;
  return detail::refine_marked(mesh, plan).fine;
}

bool is_origin(const Point& x) { return norm(x) < 1e-14; }

/// The least distance from the origin of another vertex in the plane z = 0.
double gap(const Mesh& mesh) {
  double least = 1e9;
  for (Index v = 0; v < mesh.first_entity(1); ++v)
    if (const Point& x = mesh.position(v); !is_origin(x) && std::abs(x[2]) < 1e-14) least = std::min(least, norm(x));
  return detail::min(mesh.comm(), least);
}

class Refine : public testing::TestWithParam<Shape> {};

TEST_P(Refine, UniformlyKeepsTheBodyAndTheShapes) {
  const Mesh coarse = small_box(GetParam()), once = refine(coarse), twice = refine(coarse, 2);
  const GlobalId factor = GetParam() == Shape::pyramid ? 10 : 1 << coarse.dimension();
  EXPECT_EQ(once.global_cell_count(), factor * coarse.global_cell_count());
  expect_same_body(twice, coarse);
  EXPECT_LT(distortion(twice), 1.5 * distortion(once));
  EXPECT_EQ(fingerprint(twice), fingerprint(refine(small_box(GetParam(), MPI_COMM_SELF), 2)));
}

TEST_P(Refine, AtRandomKeepsTheBodyAndIsTheSameOnOneRank) {
  const Mesh coarse = small_box(GetParam());
  const int steps = coarse.dimension() == 3 ? 5 : 9;
  for (int first = 0; first < 36; first += 9) {
    Mesh mesh = coarse, serial = small_box(GetParam(), MPI_COMM_SELF);
    for (int seed = first; seed < first + steps; ++seed) {
      mesh = detail::refine_marked(mesh, test::random_plan(mesh, seed, 2)).fine;
      serial = detail::refine_marked(serial, test::random_plan(serial, seed, 2)).fine;
    }
    SCOPED_TRACE(first);
    EXPECT_GT(mesh.global_cell_count(), coarse.global_cell_count());
    EXPECT_EQ(fingerprint(mesh), fingerprint(serial));
    expect_same_body(mesh, coarse);
  }
}

TEST_P(Refine, ThinCellsAtRandomStayConforming) {
  const int dimension = reference_cell(GetParam()).dimension;
  for (int run = 0; run < 30; ++run) {
    const std::vector<GlobalId> divisions{2, 1 + run % 2, 1};
    const Point upper{2, run % 3 == 0 ? 1 : 0.1, run % 4 == 1 ? 1 : run % 4 == 2 ? 0.02 : 0.1};
    const Box box{GetParam(), {divisions.begin(), divisions.begin() + dimension}, {}, upper};
    const Mesh coarse =
        box_mesh(box).with_group("left", Mesh::Among::cells, [](const Point& x) { return x[0] < 1.01; });
    Mesh mesh = coarse, serial = box_mesh(box, MPI_COMM_SELF);
    SCOPED_TRACE(run);
    for (int step = 0; step < 16 && mesh.global_cell_count() < 400; ++step) {
      const int seed = static_cast<int>(detail::derived_id(run, step) % 1000);
      mesh = detail::refine_marked(mesh, test::random_plan(mesh, seed, 2)).fine;
      if (rank_count(mesh.comm()) > 1) serial = detail::refine_marked(serial, test::random_plan(serial, seed, 2)).fine;
    }
    if (rank_count(mesh.comm()) > 1) {
      EXPECT_EQ(fingerprint(mesh), fingerprint(serial));
    }
    expect_same_body(mesh, coarse);
  }
}

TEST_P(Refine, RandomCutsAreUndoneInAnyOrder) {
  const Mesh coarse = small_box(GetParam());
  int restored = 0;
  for (int first = 0; first < 24; first += 3) {
    SCOPED_TRACE(first);
    Mesh mesh = coarse;
    for (int seed = first; seed < first + 3; ++seed) {
      detail::RefinementPlan plan = test::random_plan(mesh, seed, 2);
      plan.remembers = true;
      mesh = detail::partitioned(detail::refine_marked(mesh, plan).fine);
    }
    for (int round = 0; round < 12; ++round) {
      mesh = detail::migrate(mesh, detail::sibling_ranks(mesh));
      std::vector<bool> willing(mesh.owned_cell_count());
      for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
        willing[cell] = round > 1 || test::draw(mesh, mesh.entity_of(cell), round) < 0.9;
      mesh = detail::coarsen(mesh, willing).fine;
      expect_same_body(mesh, coarse);
    }
    restored += mesh.global_cell_count() == coarse.global_cell_count() ? 1 : 0;
  }
  EXPECT_GE(restored, coarse.dimension() < 3 ? 8 : 1);  // In a solid, cuts can hold one another.
}

TEST_P(Refine, EdgesThatMeetGetAllTheirLayersInOneStep) {
  const Mesh coarse =
      samples::box(GetParam(), 2).with_group("left", Mesh::Among::cells, [](const Point& x) { return x[0] < 0.51; });
  if (coarse.dimension() == 1 || GetParam() == Shape::pyramid || GetParam() == Shape::prism)
    GTEST_SKIP() << "some of its edges cannot be graded";
  detail::RefinementPlan plan{std::vector(coarse.entity_count(), Mark::none)};
  plan.layers.assign(coarse.entity_count(), 2);
  for (Index e = coarse.first_entity(1); e < coarse.first_entity(2); ++e) {
    const Point sum = coarse.position(coarse.entity_vertices(e)[0]) + coarse.position(coarse.entity_vertices(e)[1]);
    if (sum[2] == 0 && sum[0] * sum[1] == 0) plan.marks[e] = Mark::grade;  // On the x or the y axis.
  }
  const Mesh mesh = detail::refine_marked(coarse, plan).fine;
  expect_same_body(mesh, coarse);
  for (const int axis : {0, 1}) {
    double gap = 1;
    for (Index v = 0; v < mesh.first_entity(1); ++v)
      if (const Point x = mesh.position(v); x[axis] == 1 && x[1 - axis] + x[2] > 0)
        gap = std::min(gap, x[1 - axis] + x[2]);
    EXPECT_NEAR(detail::min(mesh.comm(), gap), 0.5 / 25, 1e-14) << axis;
  }
}

TEST_P(Refine, GradingReachesFarBelowRoundOffAtTheOrigin) {
  const int dimension = reference_cell(GetParam()).dimension;
  const Box box{GetParam(), std::vector<GlobalId>(dimension, 1), {-0.7, -0.3, -0.9}, {0, 0, 0}};
  const auto is_zero = [](const Point& x) { return x == Point{}; };
  Mesh mesh = box_mesh(box);
  for (int layer = 0; layer < 50; ++layer) mesh = graded(mesh, 0, is_zero);
  double least = 1;
  MappedPoints mapped;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
    EXPECT_TRUE(detail::is_divisible(mesh, cell));
    mesh.map(cell, quadrature(reference.shape, 6), mapped);
    for (const Point& x : mapped.positions) least = std::min(least, -x[0]);
    mesh.map(cell, reference.vertices, mapped);
    for (int v = 0; v < reference.vertex_count(); ++v) {
      const bool is_tip = is_zero(mesh.position(mesh.cell_entities(cell)[v]));
      EXPECT_EQ(is_zero(mapped.positions[v]), is_tip);
      EXPECT_TRUE(!is_tip || detail::lies_on_given_entity(mesh, cell, v));
    }
  }
  least = detail::min(mesh.comm(), least);
  EXPECT_GT(least, 0);
  EXPECT_LT(least, 1e-35);
}

TEST_P(Refine, PointsOnASideStayOnIt) {
  const int dimension = reference_cell(GetParam()).dimension;
  Mesh mesh = box_mesh({GetParam(), std::vector<GlobalId>(dimension, 1), {}, {0.7, 0.3, 0.9}});
  for (int seed = 0; seed < 4; ++seed) mesh = detail::refine_marked(mesh, test::random_plan(mesh, seed, 2)).fine;
  MappedPoints mapped;
  for (const auto& [side, x] : {std::pair("xmin", 0.0), std::pair("xmax", 0.7)}) {
    const std::vector<bool> on_side = mesh.select(side, dimension - 1);
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
      const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
      for (int f = reference.first_facet(); f < reference.interior(); ++f) {
        if (!on_side[mesh.cell_entities(cell)[f]]) continue;
        mesh.map(cell, std::vector{reference.embed(f, {dimension > 1 ? 0.3 : 0, dimension > 2 ? 0.41 : 0, 0})}, mapped);
        EXPECT_EQ(mapped.positions[0][0], x);
      }
    }
  }
}

TEST_P(Refine, TowardAPointDoesNotDegenerate) {
  const Mesh coarse = small_box(GetParam());
  const Point target{0.31, coarse.dimension() > 1 ? 0.17 : 0, coarse.dimension() > 2 ? 0.07 : 0};
  Mesh mesh = coarse;
  double early = 0;
  for (int level = 0; level < (coarse.dimension() == 3 ? 8 : 16); ++level) {
    const std::vector<Location> found = locate(mesh, target);
    mesh = refine(mesh, [&](Index cell) { return std::ranges::count(found, cell, &Location::cell) > 0; });
    if (level < 5) early = std::max(early, distortion(mesh));
    EXPECT_LT(distortion(mesh), 1.25 * early) << level;
  }
  expect_same_body(mesh, coarse);
}

TEST_P(Refine, GradingAddsSimilarLayersAtAVertex) {
  const Mesh coarse = small_box(GetParam()), one = graded(coarse, 0, is_origin);
  const Mesh three = graded(graded(one, 0, is_origin), 0, is_origin);
  EXPECT_NEAR(gap(three), gap(coarse) / 125, 1e-14);
  EXPECT_EQ(three.global_cell_count() - one.global_cell_count(),
            2 * (one.global_cell_count() - coarse.global_cell_count()));
  EXPECT_NEAR(distortion(three), distortion(one), 1e-9);
  expect_same_body(three, coarse);
}

TEST_P(Refine, GradingFollowsEdges) {
  const Mesh coarse = small_box(GetParam());
  if (coarse.dimension() == 1) return;
  for (int axis = 0; axis < coarse.dimension(); ++axis) {
    const auto on_axis = [&](const Point& x) { return norm(x - x[axis] * identity[axis]) < 1e-14; };
    const Mesh fine = graded(graded(coarse, 1, on_axis), 1, on_axis);
    EXPECT_NEAR(gap(fine), (axis == 1 ? 1 : 0.75) / 25, 1e-14);
    expect_same_body(fine, coarse);
  }
}

INSTANTIATE_TEST_SUITE_P(Shapes, Refine, testing::ValuesIn(samples::shapes),
                         [](const auto& info) { return std::string(to_string(info.param)); });

TEST(RefineLocally, ASheetIsHalvedWithNoTransitionCells) {
  for (const Shape shape : {Shape::quadrilateral, Shape::hexahedron}) {
    const auto on_first_edge = [](const Point& x) { return x[0] < 1.01 && x[1] + x[2] < 1e-14; };
    EXPECT_EQ(graded(small_box(shape), 1, on_first_edge, Mark::sheet).global_cell_count(), 6);
  }
}

TEST(RefineLocally, ThinCellsAreCutThrough) {
  for (const Shape shape : {Shape::quadrilateral, Shape::hexahedron}) {
    const int dimension = reference_cell(shape).dimension;
    std::vector<GlobalId> divisions(dimension, 4);
    divisions[0] = 1;
    const Mesh needles = box_mesh({shape, divisions, {}, {10, 1, 1}});
    const std::vector<Location> found = locate(needles, {1, 0.1, 0.1});
    const Mesh fine = refine(needles, [&](Index cell) { return std::ranges::count(found, cell, &Location::cell) > 0; });
    for (Index cell = 0; cell < fine.cell_count(); ++cell) {
      EXPECT_TRUE(fine.cell_shape(cell) != Shape::pyramid && fine.cell_shape(cell) != Shape::tetrahedron);
      const auto vertices = fine.entity_vertices(fine.entity_of(cell));
      const auto [left, right] = std::ranges::minmax(vertices, {}, [&](Index v) { return fine.position(v)[0]; });
      EXPECT_EQ(fine.position(right)[0] - fine.position(left)[0], 5);
    }
  }
}

TEST(RefineLocally, GradingFollowsFaces) {
  for (const Shape shape : {Shape::tetrahedron, Shape::hexahedron, Shape::prism, Shape::pyramid}) {
    const auto on_side = [](const Point& x) { return x[0] == 0; };
    const Mesh coarse = small_box(shape), fine = graded(graded(coarse, 2, on_side), 2, on_side);
    double least = 1;
    for (Index v = 0; v < fine.first_entity(1); ++v)
      if (!on_side(fine.position(v))) least = std::min(least, fine.position(v)[0]);
    EXPECT_LT(detail::min(fine.comm(), least), 0.0401) << to_string(shape);
    expect_same_body(fine, coarse);
  }
}

TEST(RefineLocally, ValuesAreSummedOverWholeSheets) {
  const Mesh mesh = box_mesh({Shape::hexahedron, {5, 3, 2}});
  detail::ByEnd<double> counts(mesh.entity_count());
  for (Index e = 0; e < mesh.entity_count(); ++e) counts[e].fill(mesh.owns(e) ? 1 : 0);
  detail::Sheets(mesh).combine(counts, std::plus());
  for (Index e = mesh.first_entity(1); e < mesh.first_entity(2); ++e) {
    const Point d = mesh.position(mesh.entity_vertices(e)[1]) - mesh.position(mesh.entity_vertices(e)[0]);
    for (const double count : counts[e])
      EXPECT_EQ(count, std::abs(d[0]) > 0.1 ? 4 * 3 : std::abs(d[1]) > 0.1 ? 6 * 3 : 6 * 4);
  }
}

TEST(RefineLocally, CellsStayOnACurvedBoundary) {
  const Formula circle = Formula::parse("(x + 1)^2 + (y - 0.5)^2 - 4.25");
  Mesh mesh = box_mesh({Shape::quadrilateral, {1, 1}}).with_surfaces({{"xmax", circle}});
  for (int seed = 0; seed < 5; ++seed) mesh = detail::refine_marked(mesh, test::random_plan(mesh, seed, 3)).fine;
  const std::vector<bool> on_arc = mesh.select("xmax", 1);
  EXPECT_GT(detail::sum<GlobalId>(mesh.comm(), std::ranges::count(on_arc, true)), 1);
  for (Index e = 0; e < mesh.entity_count(); ++e) {
    if (!on_arc[e]) continue;
    for (const Index v : mesh.entity_vertices(e)) EXPECT_NEAR(circle(mesh.position(v)), 0, 1e-9);
  }
}

TEST(RefineLocally, SimplicesCanBeKept) {
  for (const Shape shape : {Shape::triangle, Shape::tetrahedron}) {
    const Mesh coarse = small_box(shape), fine = graded(coarse, 0, is_origin, Mark::grade, true);
    for (Index cell = 0; cell < fine.cell_count(); ++cell) EXPECT_EQ(fine.cell_shape(cell), shape);
    EXPECT_LT(gap(fine), gap(coarse) / 2.5);
    expect_same_body(fine, coarse);
  }
}

TEST(RefineLocally, TrianglesStayRoundAPoint) {
  const Point centre{1, 0.75, 0};
  Mesh mesh = triangulate_around(small_box(Shape::quadrilateral), {centre});
  EXPECT_EQ(mesh.global_cell_count(), 8);
  for (int seed = 0; seed < 8; ++seed) {
    detail::RefinementPlan plan = test::random_plan(mesh, seed, 4);
    plan.triangles_at = {centre};
    mesh = detail::refine_marked(mesh, plan).fine;
    for (const Location& location : locate(mesh, centre)) EXPECT_EQ(mesh.cell_shape(location.cell), Shape::triangle);
  }
  expect_same_body(mesh, small_box(Shape::quadrilateral));
}

TEST(RefineLocally, AnAbsurdDepthIsRefused) {
  const Mesh mesh = small_box(Shape::triangle);
  EXPECT_THROW(refine(mesh, 40), InputError);
  EXPECT_THROW(refine(mesh, -1), InputError);
  auto dig = [fine = small_box(Shape::line)]() mutable {
    for (int level = 0; level < 60; ++level) {
      const std::vector<Location> found = locate(fine, {2, 0, 0});
      fine = refine(fine, [&](Index cell) { return std::ranges::count(found, cell, &Location::cell) > 0; });
    }
  };
  EXPECT_THROW(dig(), InputError);
}

}  // namespace
}  // namespace lobatto
