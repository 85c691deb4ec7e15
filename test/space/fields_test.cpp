#include <gtest/gtest.h>

#include <lobatto/io/checkpoint.hpp>
#include <lobatto/mesh/refine.hpp>
#include <lobatto/space/cell_polynomials.hpp>
#include <lobatto/space/interpolate.hpp>
#include <lobatto/space/migrate.hpp>
#include <lobatto/space/transfer.hpp>

#include "support/refusal.hpp"
#include "support/samples.hpp"
#include "support/scratch.hpp"

namespace lobatto {
namespace {

using namespace detail;
using test::is_refused;

/// In a space of degree 3 or more, the components hold polynomials of the degrees 3, 3, 2, 2 and 0.
SpaceOptions four_fields(Polynomials polynomials = Polynomials::trunk) {
  return {.polynomials = polynomials,
          .fields = {{"a", 2}, {"b", 1, 1}, {"c", 1, 1, Continuity::discontinuous}, {"d", 1, 0, Continuity::constant}}};
}

std::vector<Formula> polynomials() {
  return {Formula::parse("x^3 - y^2 * z + x * y"), Formula::parse("1 + x * y * z + y^3"), Formula::parse("x^2 - y * z"),
          Formula::parse("2 + x * y - z^2 + x"), 7.0};
}

Field interpolated(const Space& space) {
  const std::vector<Formula> formulas = polynomials();
  return interpolate(space, {formulas.begin(), formulas.end()});
}

void expect_polynomials(const Field& field) {
  const std::vector<Formula> formulas = polynomials();
  FieldSamples samples;
  MappedPoints mapped;
  for (Index cell = 0; cell < field.mesh().cell_count(); ++cell) {
    const std::vector<Point>& points = quadrature(field.mesh().cell_shape(cell), 2).points;
    field.sample(cell, points, samples);
    field.mesh().map(cell, points, mapped);
    for (std::size_t i = 0; i < samples.values.size(); ++i)
      ASSERT_NEAR(samples.values[i], formulas[i % 5](mapped.positions[i / 5]), 1e-10) << "component " << i % 5;
  }
}

TEST(Fields, CellPolynomialsAreOrthonormal) {
  for (const Shape shape : samples::shapes) {
    const Quadrature& rule = quadrature(shape, 10);
    const Dense modes = cell_polynomials(shape, 5, rule);
    for (int j = 0; j < modes.columns(); ++j) {
      for (int i = 0; i <= j; ++i) {
        double product = 0;
        for (int q = 0; q < rule.size(); ++q) product += rule.weights[q] * modes(q, i) * modes(q, j);
        ASSERT_NEAR(product / reference_cell(shape).measure, i == j, 1e-12) << to_string(shape);
      }
    }
  }
}

TEST(Fields, HaveTheUnknownsOfTheirDegrees) {
  // On 2 x 2 squares there are 9 vertices and 12 edges.
  const Field field(Space(samples::box(Shape::quadrilateral, 2), 3, four_fields(Polynomials::tensor)), 5);
  EXPECT_EQ(field.layout().global_size(), 2 * 49 + 25 + 4 * 6 + 4);
  for (Index entity = 0; entity < field.mesh().entity_count(); ++entity) {
    for (int c = 0; c < 5; ++c) {
      for (int k = 0; k < field.modes(entity, c); ++k) {
        EXPECT_EQ(field.layout().entity(field.index(entity, c, k)), entity);
        EXPECT_EQ(field.layout().component(field.index(entity, c, k)), c);
      }
    }
  }
}

TEST(Fields, ReproducePolynomialsWithAnyDegrees) {
  for (const Shape shape : samples::shapes) {
    SCOPED_TRACE(to_string(shape));
    const Mesh mesh(samples::scrambled_box(shape, 2, 1));
    for (const Polynomials kind : {Polynomials::trunk, Polynomials::tensor}) {
      const Field field = interpolated(samples::random_space(mesh, 3, 4, 2, four_fields(kind)));
      expect_polynomials(field);
      expect_polynomials(interpolate(Space(mesh, 3, four_fields(kind)), field));
      expect_polynomials(interpolate(Space(mesh, 3), field));
    }
  }
}

TEST(Fields, SurviveRefinementMigrationAndCheckpoints) {
  const test::Scratch scratch;
  for (const Shape shape : {Shape::triangle, Shape::quadrilateral, Shape::tetrahedron}) {
    SCOPED_TRACE(to_string(shape));
    const Mesh mesh = samples::box(shape, 2);
    const Field field = interpolated(samples::random_space(mesh, 3, 4, 3, four_fields()));
    std::vector marks(mesh.entity_count(), Mark::none);
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) marks[mesh.entity_of(cell)] = Mark::subdivide;
    expect_polynomials(transfer(refine_marked(mesh, {marks}), field));

    const std::vector next(mesh.owned_cell_count(), (rank(mesh.comm()) + 1) % rank_count(mesh.comm()));
    expect_polynomials(Migration(field.space(), next)(field));

    save_checkpoint(scratch / "fields.h5", field);
    const Field loaded = load_checkpoint(scratch / "fields.h5", MPI_COMM_SELF).field;
    EXPECT_EQ(loaded.layout().global_size(), field.layout().global_size());
    EXPECT_EQ(loaded.space().options().fields.at(2).name, "c");
    expect_polynomials(loaded);
  }
}

TEST(Fields, AreSampledAtOtherPointsOnEachRank) {
  const Field field = interpolated(Space(samples::box(Shape::triangle, 4), 3, four_fields()));
  const int me = rank(MPI_COMM_WORLD);
  std::vector<Point> points;
  for (int i = 0; me != 1 && i < 40 + me; ++i) points.push_back({samples::noise({1.0 * i}, me), i % 5 / 4.0});
  if (me == 0) points.push_back({1 + 1e-8, 0.3});  // Just outside.
  const FieldSamples found = field.sample_points(points);
  const std::vector<Formula> formulas = polynomials();
  ASSERT_EQ(found.values.size(), 5 * points.size());
  for (std::size_t i = 0; i < found.values.size(); ++i) {
    EXPECT_NEAR(found.values[i], formulas[i % 5](points[i / 5]), 1e-7);
    EXPECT_NEAR(found.gradients[i][1], formulas[i % 5].derivative(1)(points[i / 5]), 1e-7);
  }
  if (me == 0) points.push_back({2, 0.5});
  EXPECT_TRUE(is_refused([&] { field.sample_points(points); }, "outside the mesh"));
}

TEST(Fields, AreRefusedWhereTheyCannotBe) {
  const Mesh mesh = samples::box(Shape::quadrilateral, 2);
  const auto refused = [&](const SpaceOptions& options, const char* words) {
    return is_refused([&] { Space(mesh, 2, options); }, words);
  };
  EXPECT_TRUE(refused({.fields = {{"u"}, {"u"}}}, "a name of its own"));
  EXPECT_TRUE(refused({.fields = {{"u", 0}}}, "at least 1"));
  EXPECT_TRUE(refused({.fields = {{"u", 1, -1}}}, "lower_by = -1"));
  EXPECT_TRUE(refused({.family = Family::lagrange, .fields = {{"u"}, {"p", 1, 1}}}, "hierarchical"));
  EXPECT_TRUE(is_refused([&] { samples::random_sets(mesh, 3, 1, four_fields()); }, "one degree on each entity"));
  EXPECT_TRUE(is_refused([&] { cell_field(mesh, std::vector<double>(9)); }, "gives 9 values"));
}

}  // namespace
}  // namespace lobatto
