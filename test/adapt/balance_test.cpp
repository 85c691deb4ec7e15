#include <gtest/gtest.h>

#include <random>

#include <lobatto/adapt/balance.hpp>
#include <lobatto/io/checkpoint.hpp>
#include <lobatto/mesh/refine.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>
#include <lobatto/space/interpolate.hpp>
#include <lobatto/space/migrate.hpp>

#include "support/samples.hpp"
#include "support/scratch.hpp"

namespace lobatto {
namespace {

using namespace detail;

const char* const peak = "exp(-30*((x - 0.2)^2 + (y - 0.3)^2 + z^2))";

void expect_same_values(const Field& a, const Field& b) {
  for (unsigned seed = 0; seed < 10; ++seed) {
    Point x;
    for (int axis = 0; axis < a.mesh().dimension(); ++axis) x[axis] = samples::noise(identity[axis], seed);
    EXPECT_NEAR(a(x, a.components() - 1), b(x, a.components() - 1), 1e-13);
  }
}

TEST(Migration, ToRandomRanksLeavesAFieldUnchanged) {
  const int ranks = rank_count(MPI_COMM_WORLD);
  std::mt19937 random(rank(MPI_COMM_WORLD));
  for (const Shape shape : samples::shapes) {
    const Mesh mesh(samples::scrambled_box(shape, 2, 5, 0.2));
    const Field u = interpolate(samples::random_space(mesh, 1, 5, 6), {1.0, Formula::parse(peak)});
    const Field other = interpolate(Space(mesh, 2), {Formula::parse(peak)});
    std::vector<int> destinations(mesh.owned_cell_count());
    for (int& to : destinations) to = std::uniform_int_distribution(ranks > 2 ? 1 : 0, ranks - 1)(random);
    const Migration migration(u.space(), destinations);
    EXPECT_EQ(migration.space().global_mode_count(), u.space().global_mode_count());
    expect_same_values(migration(u), u);
    expect_same_values(migration(other), other);
  }
}

TEST(Rebalancing, EvensOutTheWorkAndThenRests) {
  const Mesh coarse = samples::box(Shape::quadrilateral, 24);
  const Mesh mesh = refine(coarse, [&](Index cell) { return norm(vertex_mean(coarse, coarse.entity_of(cell))) < 0.4; });
  const Field u = interpolate(Space(mesh, [](const Point& x) { return x[0] < 0.3 ? 6 : 2; }), {Formula::parse(peak)});
  const std::optional<Enrichment> better = rebalance(u.space(), 1);
  ASSERT_EQ(better.has_value(), rank_count(mesh.comm()) > 1);
  if (!better) return;
  EXPECT_GT(imbalance(u.space(), 1), 1.5);
  EXPECT_LT(imbalance(better->space, 1), 1.05);
  EXPECT_FALSE(rebalance(better->space, 1));
  expect_same_values(better->move(u), u);

  // Transition cells give way to their parents' subdivision only if their families are still whole.
  const auto all_cells = [](Index) { return true; };
  EXPECT_EQ(refine(better->space.mesh(), all_cells).global_cell_count(), refine(mesh, all_cells).global_cell_count());
}

TEST(Restart, OnOtherRanksMatchesTheUnbrokenRun) {
  const test::Scratch folder;
  const Problem problem = samples::poisson(Formula::parse(peak));
  for (const Strategy strategy : {Strategy::p, Strategy::hp}) {
    AdaptOptions options{strategy, 1e-4};
    const Space start(samples::box(Shape::triangle, 5), 2);
    const Result unbroken = adapt(problem, start, options);
    ASSERT_GT(unbroken.steps.size(), 3);

    options.max_steps = 3;
    const Result stopped = adapt(problem, start, options);
    save_checkpoint(folder / "u.h5", stopped.solution);
    options.max_steps = 200;
    options.history = {stopped.steps.begin(), stopped.steps.end() - 1};
    const Result resumed = adapt(problem, load_checkpoint(folder / "u.h5", MPI_COMM_SELF).field, options);
    EXPECT_EQ(resumed.status, Status::converged);
    ASSERT_EQ(resumed.steps.size(), unbroken.steps.size());
    EXPECT_EQ(resumed.steps.back().dofs, unbroken.steps.back().dofs);
    EXPECT_NEAR(resumed.steps.back().energy, unbroken.steps.back().energy, 1e-10);
  }
}

}  // namespace
}  // namespace lobatto
