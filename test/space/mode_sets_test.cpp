#include <gtest/gtest.h>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/directions.hpp>
#include <lobatto/space/interpolate.hpp>
#include <lobatto/space/migrate.hpp>
#include <lobatto/space/transfer.hpp>
#include <support/samples.hpp>

#include "support/refinement.hpp"

namespace lobatto {
namespace {

/// The greatest difference between a field and a function, at a point of each cell.
double misfit(const Field& field, const char* function) {
  const Mesh& mesh = field.mesh();
  double worst = 0;
  FieldSamples samples;
  MappedPoints mapped;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    Point xi = reference_cell(mesh.cell_shape(cell)).centre();
    for (int axis = 0; axis < 3; ++axis) xi[axis] *= 0.9 - 0.2 * axis;
    field.sample(cell, {&xi, 1}, samples);
    mesh.map(cell, {&xi, 1}, mapped);
    worst = std::max(worst, std::abs(samples.values[0] - Formula::parse(function)(mapped.positions[0])));
  }
  return detail::max(mesh.comm(), worst);
}

Field fitted(const Space& space, const char* function) { return interpolate(space, {Formula::parse(function)}); }

/// With a degree along each axis of space.
Space by_axis(const Mesh& mesh, std::array<int, 3> degrees, Polynomials polynomials) {
  std::vector<ModeSet> sets;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const auto axes = detail::nearest_axes(mesh, cell);
    std::array own{1, 1, 1};
    for (int a = 0; a < mesh.dimension(); ++a)
      own[detail::direction_of_axis(mesh.cell_shape(cell), a)] = degrees[axes[a]];
    sets.push_back(mode_set(mesh.cell_shape(cell), own, polynomials));
  }
  return Space::from_cell_modes(mesh, sets);
}

TEST(ModeSets, OneDegreeGivesTheUsualCounts) {
  for (const Shape shape : samples::shapes)
    for (const Polynomials polynomials : {Polynomials::trunk, Polynomials::tensor})
      for (int p = 1; p <= 12; ++p)
        EXPECT_EQ(mode_count(shape, mode_set(shape, {p, p, p}, polynomials)), mode_count(shape, p, polynomials));
  EXPECT_EQ(mode_count(Shape::hexahedron, mode_set(Shape::hexahedron, {5, 3, 2}, Polynomials::tensor)), 4 * 2 * 1);
  EXPECT_EQ(mode_count(Shape::prism, mode_set(Shape::prism, {4, 6}, Polynomials::tensor)), 3 * 5);
  EXPECT_EQ(mode_count(Shape::quadrilateral, mode_set(Shape::quadrilateral, {7, 2})), 4);
}

TEST(ModeSets, SpanTheirPolynomialsAndNoMoreInAnyOrientation) {
  const Space tensor = by_axis(Mesh(samples::scrambled_box(Shape::hexahedron, 2, 4)), {5, 1, 3}, Polynomials::tensor);
  EXPECT_EQ(tensor.global_mode_count(), 11 * 3 * 7);
  EXPECT_LT(misfit(fitted(tensor, "x^5*y*z^3"), "x^5*y*z^3"), 1e-13);
  EXPECT_GT(misfit(fitted(tensor, "y^2"), "y^2"), 1e-3);
  EXPECT_GT(misfit(fitted(tensor, "z^4"), "z^4"), 1e-5);

  const Space trunk = by_axis(tensor.mesh(), {5, 1, 3}, Polynomials::trunk);
  EXPECT_LT(misfit(fitted(trunk, "x^5*y*z + x^2*y*z^3"), "x^5*y*z + x^2*y*z^3"), 1e-13);
  EXPECT_GT(misfit(fitted(trunk, "x^3*z^3"), "x^3*z^3"), 1e-7);

  const Space prisms = by_axis(Mesh(samples::scrambled_box(Shape::prism, 2, 5)), {4, 4, 2}, Polynomials::tensor);
  EXPECT_EQ(prisms.global_mode_count(), 9 * 9 * 5);
  EXPECT_LT(misfit(fitted(prisms, "(x + 2*y)^4*z^2"), "(x + 2*y)^4*z^2"), 1e-12);
}

TEST(ModeSets, AFieldCarriesOverToAnySpaceThatHoldsIt) {
  for (const Shape shape : samples::shapes) {
    const Mesh mesh(samples::scrambled_box(shape, 2, 6, 0.2));
    const Field field = fitted(samples::random_sets(mesh, 5, 1), "sin(x + 2*y)*exp(z)");
    std::vector<ModeSet> sets = samples::random_sets(mesh, 5, 2).mode_sets();
    std::ranges::transform(sets, field.space().mode_sets(), sets.begin(), detail::join);
    const Field larger = interpolate(Space::from_entity_modes(mesh, sets), field);
    EXPECT_NEAR(larger({0.3, mesh.dimension() > 1 ? 0.6 : 0, mesh.dimension() > 2 ? 0.2 : 0}),
                field({0.3, mesh.dimension() > 1 ? 0.6 : 0, mesh.dimension() > 2 ? 0.2 : 0}), 1e-13);
    EXPECT_TRUE(std::ranges::equal(interpolate(field.space(), larger).coefficients(), field.coefficients()));
  }
}

TEST(ModeSets, GoWithTheirCellsToOtherRanks) {
  const Field field =
      fitted(samples::random_sets(Mesh(samples::scrambled_box(Shape::hexahedron, 2, 7)), 5, 3), "sin(x + y*z)");
  std::vector<int> ranks(field.mesh().owned_cell_count());
  for (Index cell = 0; cell < std::ssize(ranks); ++cell)
    ranks[cell] = static_cast<int>(field.mesh().cell_id(cell) % detail::rank_count(MPI_COMM_WORLD));
  const Field moved = detail::Migration(field.space(), ranks)(field);
  EXPECT_EQ(moved.space().global_mode_count(), field.space().global_mode_count());
  EXPECT_NEAR(moved({0.3, 0.6, 0.7}), field({0.3, 0.6, 0.7}), 1e-14);
}

TEST(ModeSets, KeepTheirDirectionsWhenCellsAreCut) {
  const Mesh mesh(samples::scrambled_box(Shape::hexahedron, 2, 8));
  const Field field = fitted(by_axis(mesh, {4, 1, 2}, Polynomials::tensor), "x^4*y*z^2");
  std::vector marks(mesh.entity_count(), detail::Mark::none);
  std::fill(marks.begin() + mesh.first_entity(3), marks.end(), detail::Mark::split);
  const Field fine = transfer(detail::refine_marked(mesh, {marks}), field);
  EXPECT_EQ(fine.space().global_mode_count(), 17 * 5 * 9);
  EXPECT_LT(misfit(fine, "x^4*y*z^2"), 1e-13);
}

TEST(ModeSets, AreRefusedWhereTheyCannotHold) {
  const Mesh mesh = samples::box(Shape::quadrilateral, 2);
  const std::vector sets(mesh.owned_cell_count(), mode_set(Shape::quadrilateral, {3, 2}));
  EXPECT_THROW(Space::from_cell_modes(mesh, sets, {Family::lagrange}), InputError);
  EXPECT_THROW(Space::from_cell_modes(mesh, std::vector<ModeSet>(sets.size())), InputError);
  EXPECT_THROW(Space::from_entity_modes(mesh, {}), InputError);
  EXPECT_THROW(mode_set(Shape::quadrilateral, {3, 0}), InputError);
}

}  // namespace
}  // namespace lobatto
