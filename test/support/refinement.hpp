#pragma once

#include <lobatto/mesh/refinement/refine_marked.hpp>

namespace lobatto::test {

/// A skewed box of one shape with a few cells along each axis, and a group of cells named "left".
Mesh small_box(Shape shape, MPI_Comm comm = MPI_COMM_WORLD);

/// A number in [0, 1) for an entity, which depends only on the ids of its vertices and on the seed.
double draw(const Mesh& mesh, Index entity, int seed);

/// Marks of every kind, on about `count` cells and fewer vertices and edges.
detail::RefinementPlan random_plan(const Mesh& mesh, int seed, double count);

}  // namespace lobatto::test
