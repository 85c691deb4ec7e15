#pragma once

#include <gtest/gtest.h>

#include <random>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/distribution/partition.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <support/refusal.hpp>
#include <support/samples.hpp>

namespace lobatto::testing {

/// Each cell goes to a random rank, and on three or more ranks none to the first.
inline Mesh scattered(const Mesh& mesh, unsigned seed) {
  const int ranks = detail::rank_count(mesh.comm());
  std::mt19937 random(seed + detail::rank(mesh.comm()));
  std::vector<int> destinations(mesh.owned_cell_count());
  for (int& to : destinations) to = std::uniform_int_distribution(ranks > 2 ? 1 : 0, ranks - 1)(random);
  return detail::migrate(mesh, destinations);
}

/// Straight cells whose shape follows from the dimension and their number of vertices.
inline MeshData data_of(int dimension, std::vector<Point> points, const std::vector<std::vector<Index>>& cells) {
  MeshData data;
  data.points = std::move(points);
  for (const auto& nodes : cells)
    for (const Shape shape : samples::shapes)
      if (reference_cell(shape).dimension == dimension && reference_cell(shape).vertex_count() == std::ssize(nodes))
        data.pieces.push_back({shape, nodes});
  return data;
}

inline double measure(const Mesh& mesh, int degree = 4) {
  long double sum = 0;
  MappedPoints mapped;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const Quadrature& rule = quadrature(mesh.cell_shape(cell), degree);
    mesh.map(cell, rule, mapped);
    for (int q = 0; q < rule.size(); ++q) sum += rule.weights[q] * std::abs(determinant(mapped.jacobians[q]));
  }
  return detail::sum(mesh.comm(), static_cast<double>(sum));
}

/// The number of entities of a dimension on all ranks together.
inline int count(const Mesh& mesh, int dimension) {
  int n = 0;
  for (Index e = mesh.first_entity(dimension); e < mesh.first_entity(dimension + 1); ++e) n += mesh.owns(e) ? 1 : 0;
  return detail::sum(mesh.comm(), n);
}

inline int count(const Mesh& mesh, const Selection& selection, int dimension) {
  const std::vector<bool> selected = mesh.select(selection, dimension);
  int n = 0;
  for (Index e = 0; e < mesh.entity_count(); ++e) n += selected[e] && mesh.owns(e) ? 1 : 0;
  return detail::sum(mesh.comm(), n);
}

/// A vertex of the mesh as given has another id only once the ids were drawn anew.
inline GlobalId id_at_origin(const Mesh& mesh) {
  GlobalId id = -1;
  for (Index v = 0; v < mesh.first_entity(1); ++v)
    if (mesh.position(v) == Point{}) id = mesh.vertex_id(v);
  return detail::max(mesh.comm(), id);
}

inline ::testing::AssertionResult refuses(const MeshData& data, const std::string& words) {
  return test::is_refused([&] { const Mesh mesh(data); }, words);
}

}  // namespace lobatto::testing
