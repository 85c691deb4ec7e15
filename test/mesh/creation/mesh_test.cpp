#include <numeric>
#include <random>
#include <set>

#include <lobatto/mesh/distribution/partition.hpp>
#include <lobatto/parallel/halo.hpp>

#include "mesh/samples.hpp"

namespace lobatto::testing {
namespace {

std::set<GlobalId> cell_ids(const Mesh& mesh, Index entity) {
  std::set<GlobalId> ids;
  for (const Index cell : mesh.entity_cells(entity)) ids.insert(mesh.cell_id(cell));
  return ids;
}

/// Compares a distributed mesh with the same mesh on one rank.
void expect_same(const Mesh& mesh, const Mesh& whole) {
  for (int d = 0; d <= mesh.dimension(); ++d) EXPECT_EQ(count(mesh, d), count(whole, d));
  std::map<GlobalId, Index> cells;
  for (Index cell = 0; cell < whole.cell_count(); ++cell) cells[whole.cell_id(cell)] = cell;

  const std::vector<bool> side = mesh.select("xmin", mesh.dimension() - 1);
  const std::vector<bool> whole_side = whole.select("xmin", mesh.dimension() - 1);
  std::vector<Index> twin(mesh.entity_count());
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const auto here = mesh.cell_entities(cell), there = whole.cell_entities(cells.at(mesh.cell_id(cell)));
    for (std::size_t i = 0; i < here.size(); ++i) {
      twin[here[i]] = there[i];
      EXPECT_EQ(mesh.is_boundary_facet(here[i]), whole.is_boundary_facet(there[i]));
      EXPECT_EQ(side[here[i]], whole_side[there[i]]);
      EXPECT_TRUE(cell >= mesh.owned_cell_count() || cell_ids(mesh, here[i]) == cell_ids(whole, there[i]));
    }
  }
  for (Index v = 0; v < mesh.first_entity(1); ++v) EXPECT_EQ(mesh.position(v), whole.position(twin[v]));
  std::vector<Index> of_owner = twin;
  mesh.halo().update(std::span(of_owner));
  EXPECT_EQ(of_owner, twin);
}

TEST(Mesh, BoxesHaveTheirMeasureAndTheTopologyOfABall) {
  for (const Shape shape : samples::shapes) {
    const Mesh mesh = samples::box(shape, 3);
    EXPECT_NEAR(measure(mesh), 1, 1e-13);
    int euler = 0;
    for (int d = 0; d <= mesh.dimension(); ++d) euler += (d % 2 == 0 ? 1 : -1) * count(mesh, d);
    EXPECT_EQ(euler, 1);
    const int facets = mesh.dimension() - 1;
    int sides = 0;
    for (const Group& group : mesh.groups()) sides += count(mesh, group.name, facets);
    EXPECT_EQ(sides, count(mesh, "*", facets));
    for (Index cell = 0; cell < mesh.cell_count(); ++cell) EXPECT_TRUE(mesh.is_affine(cell));
  }
}

TEST(Mesh, IsTheSameUnderAnyPartition) {
  for (const Shape shape : samples::shapes) {
    for (const int divisions : {1, 4}) {
      const Mesh mesh = samples::box(shape, divisions), whole = samples::box(shape, divisions, MPI_COMM_SELF);
      expect_same(mesh, whole);
      expect_same(scattered(mesh, 1), whole);
      expect_same(detail::partitioned(mesh), whole);
      expect_same(detail::partitioned(scattered(mesh, 2)), whole);
    }
  }
}

TEST(Mesh, PartitionsAreEven) {
  const Mesh mesh = detail::partitioned(scattered(samples::box(Shape::tetrahedron, 6), 3));
  EXPECT_LE(mesh.owned_cell_count(), 1.05 * 6 * 216 / detail::rank_count(mesh.comm()));
}

TEST(Mesh, KeepsEntitiesInSeveralGroups) {
  MeshData data = data_of(2, {{0, 0, 5}, {1, 0, 5}, {1, 1, 5}, {0, 1, 5}, {2, 0, 5}}, {{0, 1, 2, 3}, {4, 2, 1}});
  data.groups = {{"low", 1, 1}, {"left", 2, 1}, {"", 1, 2}, {"corner", 0, 0}};
  data.pieces[1].groups = {2};
  data.pieces.insert(
      data.pieces.end(),
      {{Shape::line, {1, 0}, {0}}, {Shape::line, {0, 1}, {1}}, {Shape::line, {1, 4}, {0}}, {Shape::point, {4}, {3}}});
  const Mesh mesh = Mesh(data).with_group("cut", Mesh::Among::interior_facets, [](const Point&) { return true; });
  EXPECT_NEAR(measure(mesh), 1.5, 1e-14);
  EXPECT_EQ(count(mesh, "low", 1), 2);
  EXPECT_EQ(count(mesh, {"low", "left", "cut"}, 1), 3);
  EXPECT_EQ(count(mesh, "1", 1), 2);
  EXPECT_EQ(count(mesh, "1", 2), 1);
  EXPECT_EQ(count(mesh, "corner", 0), 1);
  Selection rest;
  rest.except = {"left"};
  EXPECT_EQ(count(mesh, rest, 1), 4);
  EXPECT_TRUE(test::is_refused([&] { mesh.select("top", 1); }, "\"left\""));
  EXPECT_TRUE(test::is_refused([&] { mesh.select("low", 2); }, "holds no cells"));
}

TEST(Mesh, IsBuiltFromDistributedArrays) {
  const int rank = detail::rank(MPI_COMM_WORLD), ranks = detail::rank_count(MPI_COMM_WORLD);
  const double x = rank;
  MeshData part = data_of(2, {{x, 0}, {x + 1, 0}, {x + 1, 1}, {x, 1}}, {{0, 1, 2}, {2, 3, 0}});
  const GlobalId base = (GlobalId{1} << 60) + 2 * rank;
  part.point_ids = {base, base + 2, base + 3, base + 1};
  part.groups = {{"left", 0, 1}, {"right", 0, 1}};
  part.pieces.insert(part.pieces.end(), {{Shape::line, {0, 3}, {0}}, {Shape::line, {1, 2}, {1}}});
  const Mesh mesh = Mesh::distributed(part);
  EXPECT_EQ(mesh.owned_cell_count(), 2);
  EXPECT_EQ(count(mesh, 0), 2 * ranks + 2);
  EXPECT_EQ(count(mesh, "left", 1), ranks);
  EXPECT_EQ(count(mesh, {"left", "right"}, 1), ranks + 1);
}

TEST(Mesh, ReadsCollapsedCellsAsTheLowerShape) {
  const std::vector<Point> cube = reference_cell(Shape::hexahedron).vertices;
  const std::vector<std::tuple<std::vector<Index>, Shape, double>> cases{
      {{0, 1, 3, 3, 4, 5, 7, 7}, Shape::prism, 0.5},       {{0, 1, 2, 3, 4, 5, 5, 4}, Shape::prism, 0.5},
      {{0, 1, 2, 3, 4, 4, 4, 4}, Shape::pyramid, 1.0 / 3}, {{0, 1, 3, 3, 4, 4, 4, 4}, Shape::tetrahedron, 1.0 / 6},
      {{0, 1, 3, 0, 5, 7}, Shape::pyramid, 1.0 / 3},       {{0, 1, 3, 4, 4, 4}, Shape::tetrahedron, 1.0 / 6},
      {{0, 1, 1, 3, 4}, Shape::tetrahedron, 1.0 / 6}};
  for (const auto& [nodes, shape, volume] : cases) {
    const Mesh mesh(data_of(3, cube, {nodes}), MPI_COMM_SELF);
    EXPECT_EQ(mesh.cell_shape(0), shape);
    EXPECT_NEAR(measure(mesh), volume, 1e-14);
  }
  EXPECT_NEAR(measure(Mesh(data_of(2, cube, {{0, 1, 2, 0}, {2, 2, 3, 0}}))), 1, 1e-14);
  EXPECT_TRUE(refuses(data_of(3, cube, {{0, 1, 2, 3, 4, 5, 6, 6}}), "repeats vertices"));
  EXPECT_TRUE(refuses(data_of(2, cube, {{0, 1, 0, 3}}), "repeats vertices"));
}

TEST(Mesh, RefusesWhatIsNoMesh) {
  const std::vector<Point> points{{0, 0}, {1, 0}, {0, 1}, {1, 1}, {2, 2}, {0, 0, 1}};
  EXPECT_TRUE(refuses(data_of(2, points, {}), "no cells"));
  EXPECT_TRUE(refuses(data_of(2, points, {{0, 1, 2, 3}}), "cell 0 of the mesh, near (0.5, 0.5), is tangled"));
  EXPECT_TRUE(refuses(data_of(2, points, {{0, 1, 6}}), "node 6"));
  EXPECT_TRUE(refuses(data_of(2, points, {{0, 3, 4}}), "flat"));
  EXPECT_TRUE(refuses(data_of(2, points, {{0, 1, 5}}), "surface in space"));
  EXPECT_TRUE(refuses(data_of(2, points, {{0, 1, 2}, {2, 1, 0}}), "duplicate"));
  EXPECT_TRUE(refuses(data_of(2, points, {{0, 1, 2}, {1, 2, 3}, {1, 2, 4}}), "three cells"));
  EXPECT_TRUE(refuses(data_of(2, points, {{1, 2, 3}, {1, 2, 4}}), "overlaps"));
  EXPECT_TRUE(test::is_refused([] { box_mesh({Shape::triangle, {2, 0}}); }, "at least 1"));
}

TEST(Mesh, LocatesPointsInDistortedCells) {
  std::mt19937 random(5);
  std::uniform_real_distribution<double> shift(-0.15, 0.15);
  for (const Shape shape : samples::shapes) {
    const ReferenceCell& reference = reference_cell(shape);
    std::vector<Point> points = reference.vertices;
    for (Point& x : points)
      for (int axis = 0; axis < reference.dimension; ++axis) x[axis] += shift(random);
    std::vector<Index> nodes(points.size());
    std::iota(nodes.begin(), nodes.end(), 0);
    const Mesh mesh(data_of(reference.dimension, points, {nodes}), MPI_COMM_SELF);

    std::vector<Point> inside = quadrature(shape, 5).points;
    inside.insert(inside.end(), reference.vertices.begin(), reference.vertices.end());
    MappedPoints mapped;
    mesh.map(0, inside, mapped);
    for (std::size_t q = 0; q < inside.size(); ++q) {
      const auto found = locate(mesh, mapped.positions[q]);
      ASSERT_EQ(found.size(), 1);
      EXPECT_LT(norm(found[0].reference - inside[q]), 1e-12);
    }
    EXPECT_TRUE(locate(mesh, {-0.2, 0.1, 0.1}).empty());
  }
  const Mesh box = samples::box(Shape::hexahedron, 4);
  EXPECT_EQ(detail::sum(box.comm(), static_cast<int>(locate(box, {0.5, 0.25, 0.75}).size())), 8);
}

}  // namespace
}  // namespace lobatto::testing
