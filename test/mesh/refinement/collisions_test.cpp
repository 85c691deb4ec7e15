#include <algorithm>

#include <lobatto/mesh/refine.hpp>
#include <lobatto/mesh/refinement/coarsen.hpp>
#include <lobatto/mesh/refinement/polytope.hpp>
#include <lobatto/mesh/topology/entities.hpp>

#include "mesh/samples.hpp"
#include "support/periods.hpp"

namespace lobatto {
namespace {

using namespace detail;

Key prime_from(Key n) {
  for (Key d = 2; d * d <= n; ++d)
    if (n % d == 0) return prime_from(n + 1);
  return n;
}

/// Each vertex has one place, and the cells fill the unit box and meet in whole facets.
void expect_sound(const Mesh& mesh) {
  EXPECT_NEAR(testing::measure(mesh), 1, 1e-12);
  MappedPoints mapped;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    mesh.map(cell, reference_cell(mesh.cell_shape(cell)).vertices, mapped);
    for (std::size_t v = 0; v < mapped.positions.size(); ++v)
      EXPECT_LT(norm(mapped.positions[v] - mesh.position(mesh.cell_entities(cell)[v])), 1e-12);
  }
  for (Index e = 0; e < mesh.entity_count(); ++e) {
    const auto is_outermost = [](double x) { return std::abs(std::abs(x - 0.5) - 0.5) < 1e-12; };
    const Point centre = vertex_mean(mesh, e);
    EXPECT_TRUE(!mesh.is_boundary_facet(e) ||
                std::any_of(centre.entries, centre.entries + mesh.dimension(), is_outermost));
  }
}

/// Refines with so few keys that many runs have a collision: `sparsity` times the square of the number of vertices.
void expect_resolved(const Mesh& coarse, double sparsity, const std::function<Mesh(const Mesh&)>& refinement) {
  const double vertices = testing::count(refinement(coarse), 0);
  int redrawn = 0;
  for (int run = 0; run < 12; ++run) {
    SCOPED_TRACE(run);
    const NarrowKeys few(prime_from(static_cast<Key>(sparsity * vertices * vertices) + 50 * run));
    const Mesh fine = refinement(coarse);
    expect_sound(fine);
    EXPECT_GT(testing::count(fine, 0), 0.75 * vertices);  // Ties between edges go by their ids.
    redrawn += testing::id_at_origin(fine) != testing::id_at_origin(coarse) ? 1 : 0;
  }
  EXPECT_GT(redrawn, 0);
}

/// Cuts the cells at the origin again and again, and so meets transition cells.
Mesh cut_at_origin(Mesh mesh) {
  for (int level = 0; level < 3; ++level) {
    const std::vector<Location> found = locate(mesh, Point{});
    mesh = refine(mesh, [&](Index cell) { return std::ranges::count(found, cell, &Location::cell) > 0; });
  }
  return mesh;
}

class Collisions : public ::testing::TestWithParam<Shape> {};

TEST_P(Collisions, AreResolvedInUniformRefinement) {
  expect_resolved(samples::box(GetParam(), 3), 0.4, [](const Mesh& mesh) { return refine(mesh); });
}

TEST_P(Collisions, AreResolvedInLocalRefinement) { expect_resolved(samples::box(GetParam(), 3), 2, cut_at_origin); }

TEST_P(Collisions, AreResolvedOnAPeriodicMesh) {
  expect_resolved(periodic(samples::box(GetParam(), 3), test::box_periods(2)), 2, cut_at_origin);
}

INSTANTIATE_TEST_SUITE_P(Shapes, Collisions,
                         ::testing::Values(Shape::triangle, Shape::quadrilateral, Shape::tetrahedron, Shape::hexahedron,
                                           Shape::prism));

TEST(TooFewKeys, EndInAnError) {
  const Mesh coarse = samples::box(Shape::quadrilateral, 2);
  const NarrowKeys few(23);
  EXPECT_THROW(refine(coarse), NumericalError);
}

}  // namespace
}  // namespace lobatto
