#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <set>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/interpolate.hpp>
#include <support/samples.hpp>

namespace lobatto {
namespace {

Field random_field(const Space& space, unsigned seed) {
  Field field(space);
  std::mt19937 random(seed + detail::rank(space.mesh().comm()));
  for (double& entry : field.coefficients()) entry = std::uniform_real_distribution<double>(-1, 1)(random);
  field.update_ghosts();
  return field;
}

/// The value of a field seen from one cell, at a point of an entity that is given by weights on the entity's vertices.
double trace(const Field& field, Index cell, Index entity, std::span<const double> weights) {
  const Mesh& mesh = field.mesh();
  Point x;
  for (std::size_t v = 0; v < weights.size(); ++v)
    x += weights[v] * reference_cell(mesh.cell_shape(cell))
                          .vertices[detail::local_entity(mesh, cell, mesh.entity_vertices(entity)[v])];
  FieldSamples samples;
  field.sample(cell, {&x, 1}, samples);
  return samples.values[0];
}

/// The greatest difference between two cells at a point of an edge or face.
double largest_jump(const Field& field) {
  const Mesh& mesh = field.mesh();
  double jump = 0;
  for (Index entity = mesh.first_entity(1); entity < mesh.first_entity(mesh.dimension()); ++entity) {
    std::vector<double> weights{0.11, 0.23, 0.37, 0.29};
    weights.resize(mesh.entity_vertices(entity).size());
    weights.back() = 1;
    for (std::size_t v = 0; v + 1 < weights.size(); ++v) weights.back() -= weights[v];
    const auto cells = mesh.entity_cells(entity);
    for (const Index cell : cells)
      jump = std::max(jump, std::abs(trace(field, cell, entity, weights) - trace(field, cells[0], entity, weights)));
  }
  return detail::max(mesh.comm(), jump);
}

TEST(Continuity, HoldsWithRandomDegreesOnEveryShape) {
  for (const Shape shape : samples::shapes) {
    for (const Family family : {Family::szabo_babuska, Family::orthogonal}) {
      for (const Polynomials polynomials : {Polynomials::trunk, Polynomials::tensor}) {
        const Mesh mesh(samples::scrambled_box(shape, 2, 1, 0.2));
        EXPECT_LT(largest_jump(random_field(samples::random_space(mesh, 1, 6, 2, {family, polynomials}), 3)), 1e-12)
            << to_string(shape);
        EXPECT_LT(largest_jump(random_field(samples::random_sets(mesh, 6, 2, {family, polynomials}), 3)), 1e-12)
            << to_string(shape);
      }
    }
  }
}

// Two cells on one face, whose vertices are numbered in every order. Their ids orient the face, and the second cell is
// also turned and mirrored against the first.
TEST(Continuity, HoldsInEveryOrientationOfAFace) {
  for (const Shape shape : {Shape::prism, Shape::hexahedron}) {
    const std::vector<Point>& corners = reference_cell(shape).vertices;
    const auto n = static_cast<Index>(corners.size() / 2);
    std::vector<GlobalId> ids{0, 1, 2, 3};
    ids.resize(n);
    unsigned seed = 0;
    do {
      for (int turn = 0; turn < 2 * n; ++turn) {
        MeshData data{.points = corners, .point_ids = ids, .pieces = {{shape}, {shape}}};
        for (Index v = 0; v < n; ++v) data.points.push_back(corners[v] - Point{0, 0, 1});
        for (Index v = n; v < 3 * n; ++v) data.point_ids.push_back(v);
        for (Index v = 0; v < 2 * n; ++v) {
          data.pieces[0].nodes.push_back(v);
          data.pieces[1].nodes.push_back((turn < n ? turn + v : turn + n - v % n) % n + (v < n ? 0 : 2 * n));
        }
        const Mesh mesh(data, MPI_COMM_SELF);
        EXPECT_LT(largest_jump(random_field(samples::random_space(mesh, 4, 7, ++seed), 5)), 1e-12);
        EXPECT_LT(largest_jump(random_field(samples::random_sets(mesh, 6, seed), 5)), 1e-12);
      }
    } while (std::ranges::next_permutation(ids).found);
  }
}

TEST(Continuity, HoldsRoundAnEdgeThatIsAllThatRanksShare) {
  const int ranks = detail::rank_count(MPI_COMM_WORLD);
  MeshData part{.points = {{0, 0, 0}, {0, 0, 1}}, .point_ids = {50, 3}};
  std::vector<int> degrees;
  for (int k = detail::rank(MPI_COMM_WORLD); k < 3; k += ranks) {
    for (const int side : {0, 1}) {
      part.points.push_back({std::cos(2.0 * k + side), std::sin(2.0 * k + side), 0.5});
      part.point_ids.push_back(10 + 30 * k + side);
    }
    const auto last = static_cast<Index>(part.points.size() - 1);
    part.pieces.push_back({Shape::tetrahedron, {0, 1, last - 1, last}});
    degrees.push_back(7 - 2 * k);
  }
  const Space space = Space::from_cell_degrees(Mesh::distributed(part), degrees);
  const Mesh& mesh = space.mesh();
  for (Index edge = mesh.first_entity(1); edge < mesh.first_entity(2); ++edge)
    EXPECT_EQ(mesh.entity_cells(edge).size() == 3, space.degrees()[edge] == 3 && mesh.entity_cells(edge).size() > 1);
  EXPECT_EQ(space.global_mode_count(), (120 - 8) + (56 - 6) + 20);
  EXPECT_LT(largest_jump(random_field(space, 7)), 1e-12);
}

TEST(Interpolation, ReproducesPolynomialsAndCarriesFieldsOverExactly) {
  const Formula cubic = Formula::parse("(0.3 + x - 2*y + z)^3");
  for (const Shape shape : samples::shapes) {
    const Mesh mesh(samples::scrambled_box(shape, 2, 4));
    const Point x{0.31, mesh.dimension() > 1 ? 0.62 : 0, mesh.dimension() > 2 ? 0.17 : 0};
    EXPECT_NEAR(interpolate(samples::random_space(mesh, 3, 5, 1), {cubic})(x), cubic(x), 1e-12);

    const Field field = random_field(samples::random_space(mesh, 1, 4, 2), 3);
    EXPECT_NEAR(interpolate(Space(mesh, 6), field)(x), field(x), 1e-13);
    EXPECT_NEAR(interpolate(Space(mesh, 4, {Family::orthogonal}), field)(x), field(x), 1e-11);
  }
}

TEST(Space, RefusesABadDegreeOnEveryRank) {
  const Mesh mesh = samples::box(Shape::triangle, 4);
  EXPECT_THROW(Space(mesh, [](const Point& x) { return x[0] + x[1] < 0.2 ? 0 : 2; }), InputError);
  EXPECT_THROW(Space(mesh, 500), InputError);
}

}  // namespace
}  // namespace lobatto
