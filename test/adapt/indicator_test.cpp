// A caller's indicator decides where a run refines.

#include <gtest/gtest.h>

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <support/samples.hpp>

namespace lobatto {
namespace {

Problem wave() { return samples::poisson(Formula::parse("sin(7*x)*sin(7*y)")); }
Space start() { return {samples::box(Shape::quadrilateral, 6), 2}; }

double middle_x(const Mesh& mesh, Index cell) {
  const auto vertices = mesh.entity_vertices(mesh.entity_of(cell));
  double x = 0;
  for (const Index vertex : vertices) x += mesh.position(vertex)[0];
  return x / static_cast<double>(vertices.size());
}

/// The shape functions of the cells in a strip, each cell counted with all of its own.
int functions_between(const Space& space, double from, double to) {
  int count = 0;
  for (Index cell = 0; cell < space.mesh().owned_cell_count(); ++cell)
    if (const double x = middle_x(space.mesh(), cell); from < x && x < to)
      for (const Index entity : space.mesh().cell_entities(cell))
        count += space.first_mode(entity + 1) - space.first_mode(entity);
  return detail::sum(MPI_COMM_WORLD, count);
}

TEST(Indicator, SteersEveryStrategy) {
  for (const Strategy strategy : {Strategy::p, Strategy::h, Strategy::hp}) {
    AdaptOptions options{.strategy = strategy, .tolerance = 1e-4, .max_steps = 3};
    options.indicator = [](const Problem&, const Field& u) {
      std::vector<double> numbers(u.mesh().owned_cell_count());
      for (Index cell = 0; cell < std::ssize(numbers); ++cell)
        numbers[cell] = middle_x(u.mesh(), cell) < 1.0 / 3 ? 5 : 0;
      return numbers;
    };
    const Result result = adapt(wave(), start(), options);
    EXPECT_EQ(result.status, Status::limit);
    EXPECT_GT(functions_between(result.solution.space(), 0, 1.0 / 3), 1.5 * functions_between(start(), 0, 1.0 / 3));
    EXPECT_EQ(functions_between(result.solution.space(), 2.0 / 3, 1), functions_between(start(), 2.0 / 3, 1));
  }
}

TEST(Indicator, LeavesTheStopToTheEstimate) {
  const Formula exact = Formula::parse("sin(7*x)*sin(7*y)");
  for (const Strategy strategy : {Strategy::p, Strategy::hp}) {
    AdaptOptions options{.strategy = strategy, .tolerance = 1e-4, .exact = {exact}};
    options.indicator = [](const Problem&, const Field& u) {
      return std::vector<double>(u.mesh().owned_cell_count(), 1e-20);
    };
    const Result result = adapt(wave(), start(), options);
    EXPECT_EQ(result.status, Status::converged) << result.reason;
    EXPECT_LT(result.steps.back().error.value().energy.relative, 1.25e-4);
  }
}

TEST(Indicator, MustGiveAFiniteNumberForEachCell) {
  for (const int more : {0, 1}) {
    AdaptOptions options;
    options.indicator = [&](const Problem&, const Field& u) {
      const bool is_first = detail::rank(MPI_COMM_WORLD) == 0;
      return std::vector<double>(u.mesh().owned_cell_count() + more, is_first && more == 0 ? std::nan("") : 1);
    };
    EXPECT_THROW(adapt(wave(), start(), options), InputError);
  }
}

}  // namespace
}  // namespace lobatto
