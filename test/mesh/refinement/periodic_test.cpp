#include <lobatto/core/formula.hpp>
#include <lobatto/mesh/creation/matching.hpp>
#include <lobatto/mesh/refine.hpp>
#include <lobatto/mesh/refinement/coarsen.hpp>
#include <lobatto/mesh/summary.hpp>
#include <lobatto/mesh/topology/ids.hpp>

#include "mesh/samples.hpp"
#include "support/periods.hpp"
#include "support/refinement.hpp"

namespace lobatto {
namespace {

using namespace detail;
using test::box_periods;
using test::is_refused;

/// With each orbit of copies counted once. It is 0 for a ring or a torus.
GlobalId joined_euler_characteristic(const Mesh& mesh) {
  GlobalId count = 0;
  for (int d = 0; d <= mesh.dimension(); ++d)
    for (Index e = mesh.first_entity(d); e < mesh.first_entity(d + 1); ++e)
      if (is_original(mesh, e)) count += d % 2 == 0 ? 1 : -1;
  return sum(mesh.comm(), count);
}

/// The paths to each copy lead to it from its original, vertex by vertex, and every periodic facet has two cells.
void expect_joined(const Mesh& mesh, GlobalId euler_characteristic) {
  EXPECT_EQ(joined_euler_characteristic(mesh), euler_characteristic);
  for (std::size_t corner = 0; corner < 4; ++corner) {
    const auto position = [&](Index e) {
      return mesh.position(mesh.entity_vertices(e)[corner % mesh.entity_vertices(e).size()]);
    };
    std::vector<double> originals;
    for (Index e = 0; e < mesh.entity_count(); ++e)
      for (const double x : position(e).entries) originals.push_back(x);
    joined_halo(mesh).widened(3).update(std::span(originals));
    for (const auto& [entity, paths] : joined_entities(mesh)) {
      for (const Path path : paths) {
        Point x = generate<3>([&, e = entity](int axis) { return originals[3 * e + axis]; });
        for (const int side : sides_along(path))
          x = side % 2 == 0 ? periods_of(mesh)[side / 2](x) : periods_of(mesh)[side / 2].inverse()(x);
        EXPECT_LT(norm(x - position(entity)), 1e-12);
      }
    }
  }
  for (Index e = 0; e < mesh.entity_count(); ++e) EXPECT_TRUE(side_of(mesh, e) < 0 || joined_cell_count(mesh, e) == 2);
}

class PeriodicMesh : public ::testing::TestWithParam<Shape> {
 protected:
  /// A torus of n cells each way; for n = 0, a quarter of a body that is periodic along its axis.
  static Mesh sample(int n, MPI_Comm comm = MPI_COMM_WORLD) {
    const int dimension = reference_cell(GetParam()).dimension;
    if (n > 0 || dimension == 1)
      return periodic(samples::box(GetParam(), std::max(n, 1), comm), box_periods(dimension));
    const Mesh quarter = periodic(samples::box(GetParam(), 2, comm), {test::quarter_turn});
    return dimension == 3 ? periodic(quarter, {{"zmax", "zmin"}}) : quarter;
  }
};

TEST_P(PeriodicMesh, JoinsItsSidesOnAnyPartition) {
  for (const int n : {0, 1, 2, 3}) {
    SCOPED_TRACE(n);
    const Mesh mesh = sample(n);
    const int euler_characteristic = n == 0 && mesh.dimension() == 2 ? 1 : 0;
    expect_joined(mesh, euler_characteristic);
    expect_joined(testing::scattered(mesh, n), euler_characteristic);
    expect_joined(refine(mesh, n == 1 ? 2 : 1), euler_characteristic);
  }
}

TEST_P(PeriodicMesh, IsCutAlikeOnBothSidesAndOnAnyRanks) {
  for (int run = 0; run < 9; ++run) {
    SCOPED_TRACE(run);
    Mesh mesh = sample(run % 3), serial = sample(run % 3, MPI_COMM_SELF);
    const GlobalId euler_characteristic = joined_euler_characteristic(mesh), cells = mesh.global_cell_count();
    for (int step = 0; step < 8 && mesh.global_cell_count() < 250; ++step) {
      const int seed = static_cast<int>(derived_id(run, step) % 1000);
      mesh = partitioned(refine_marked(mesh, test::random_plan(mesh, seed, 2)).fine);
      if (rank_count(mesh.comm()) > 1) serial = refine_marked(serial, test::random_plan(serial, seed, 2)).fine;
      expect_joined(mesh, euler_characteristic);
    }
    EXPECT_GT(mesh.global_cell_count(), cells);
    EXPECT_TRUE(rank_count(mesh.comm()) == 1 || mesh.global_cell_count() == serial.global_cell_count());
    EXPECT_NEAR(testing::measure(mesh), 1, 1e-10);
  }
}

TEST_P(PeriodicMesh, UndoesCutsOnBothSides) {
  for (int run = 0; run < 6; ++run) {
    SCOPED_TRACE(run);
    Mesh mesh = sample(run % 3);
    const GlobalId euler_characteristic = joined_euler_characteristic(mesh);
    for (int seed = 2 * run; seed < 2 * run + 2; ++seed) {
      RefinementPlan plan = test::random_plan(mesh, seed, 2);
      plan.remembers = true;
      mesh = partitioned(refine_marked(mesh, plan).fine);
    }
    for (int round = 0; round < 4; ++round) {
      mesh = migrate(mesh, sibling_ranks(mesh));
      std::vector<bool> willing(mesh.owned_cell_count());
      for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
        willing[cell] = round > 1 || test::draw(mesh, mesh.entity_of(cell), round) < 0.9;
      mesh = coarsen(mesh, willing).fine;
      expect_joined(mesh, euler_characteristic);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Shapes, PeriodicMesh, ::testing::ValuesIn(samples::shapes));

TEST(Periods, HoldPiecesTogetherAcrossACrack) {
  const Mesh square =
      samples::box(Shape::quadrilateral, 2).with_group("cut", Mesh::Among::interior_facets, [](const Point& x) {
        return x[0] == 0.5;
      });
  EXPECT_EQ(connected_pieces(square.with_crack("cut")).count, 2);
  EXPECT_EQ(connected_pieces(periodic(square, box_periods(1)).with_crack("cut")).count, 1);
}

TEST(Periods, LetACrackCrossASideButNotEndOnIt) {
  const Mesh ring = periodic(samples::box(Shape::triangle, 4), box_periods(1));
  const auto cracked = [&](double end) {
    const auto is_on = [&](const Point& x) { return x[1] == 0.5 && (x[0] < 0.3 || x[0] > end); };
    return ring.with_group("cut", Mesh::Among::interior_facets, is_on).with_crack("cut");
  };
  expect_joined(refine(cracked(0.7)), -1);
  EXPECT_TRUE(is_refused([&] { cracked(2); }, "is whole at (1, 0.5)"));
}

TEST(Periods, ThatDoNotFitAreRefusedWithAPlace) {
  const Mesh square = samples::box(Shape::quadrilateral, 2);
  const auto refuses = [](const Mesh& mesh, const std::vector<Period>& periods, const std::string& words) {
    return is_refused([&] { periodic(mesh, periods); }, words);
  };
  const Mesh uneven =
      refine(square, [&](Index cell) { return square.position(square.cell_entities(cell)[0]) == Point{}; });
  EXPECT_TRUE(refuses(uneven, box_periods(1), "the one round (0, 0.125) belongs at (1, 0.125)"));
  EXPECT_TRUE(refuses(square, {{"xmin", "ymin"}}, "no facet with the same vertices"));
  EXPECT_TRUE(refuses(square, {{"xmin", "ymin", -90}}, "overlap itself"));
  EXPECT_TRUE(refuses(square, {{"xmin", "xmin"}}, "both sides of one period"));
  EXPECT_TRUE(refuses(square, {{"xmax", "xmin"}, test::quarter_turn}, "joined to another side already"));
  EXPECT_TRUE(refuses(square, {{"xmin", "ymin", 90, {1, 0, 0}}}, "only turn about the z axis"));
  const Formula bulge = Formula::parse("x - 1 - 0.1 * sin(2 * pi * y)");
  EXPECT_TRUE(refuses(square.with_surfaces({{"xmax", bulge}}), box_periods(1), "curved in another way"));
}

}  // namespace
}  // namespace lobatto
