#pragma once

#include <span>
#include <vector>

#include <lobatto/mesh/mesh.hpp>

namespace lobatto::detail {

/// A rank for each owned cell, so that the ranks get equal shares of the cells' weights and few facets lie between
/// them. Families stay together. PETSc's -mat_partitioning_type chooses the method. Collective.
std::vector<int> partition(const Mesh& mesh, std::span<const double> weights);

/// The mesh with each owned cell on the given rank, where cells are in the order of the ranks that they came from, and
/// then in their old order. Collective.
Mesh migrate(const Mesh& mesh, std::span<const int> destinations);

/// The mesh with equally many cells on all ranks. Collective.
Mesh partitioned(const Mesh& mesh);

}  // namespace lobatto::detail
