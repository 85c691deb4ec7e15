#include <lobatto/algebra/piece_map.hpp>

#include <algorithm>
#include <limits>
#include <numeric>

#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {
namespace {

/// For each vertex, the first of those that are connected to it through local cells.
std::vector<Index> local_roots(const Mesh& mesh) {
  std::vector<Index> parent(mesh.first_entity(1));
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](Index vertex) {
    while (parent[vertex] != vertex) vertex = parent[vertex] = parent[parent[vertex]];
    return vertex;
  };
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const auto vertices = mesh.entity_vertices(mesh.entity_of(cell));
    for (const Index vertex : vertices) {
      const Index a = root(vertex), b = root(vertices[0]);
      parent[std::max(a, b)] = std::min(a, b);
    }
  }
  for (Index& vertex : parent) vertex = parent[vertex];
  return parent;
}

/// For each vertex, the least id in its piece.
std::vector<GlobalId> least_ids(const Mesh& mesh) {
  const std::vector<Index> roots = local_roots(mesh);
  const Index vertices = mesh.first_entity(1);
  std::vector<GlobalId> least(mesh.entity_count());
  for (Index v = 0; v < vertices; ++v) least[v] = mesh.vertex_id(v);
  for (bool changed = true; changed;) {
    for (Index v = 0; v < vertices; ++v) least[roots[v]] = std::min(least[roots[v]], least[v]);
    for (Index v = 0; v < vertices; ++v) least[v] = least[roots[v]];
    const std::vector<GlobalId> before(least.begin(), least.begin() + vertices);
    mesh.halo().combine(std::span(least), MPI_MIN);
    changed = any(mesh.comm(), !std::equal(before.begin(), before.end(), least.begin()));
  }
  least.resize(vertices);
  return least;
}

/// The sorted values of all ranks.
std::vector<GlobalId> gathered(MPI_Comm comm, const std::vector<GlobalId>& values) {
  std::vector<GlobalId> result(sum(comm, static_cast<GlobalId>(values.size())));
  std::ranges::copy(values, result.begin() + sum_below(comm, std::ssize(values)));
  all_reduce(comm, std::span(result), MPI_SUM);
  std::ranges::sort(result);
  return result;
}

}  // namespace

PieceMap::PieceMap(const Mesh& mesh) : mesh_(mesh), of_vertex_(mesh.first_entity(1)) {
  const std::vector<GlobalId> least = least_ids(mesh);
  std::vector<GlobalId> names;
  for (Index v = 0; v < std::ssize(least); ++v)
    if (mesh.owns(v) && least[v] == mesh.vertex_id(v)) names.push_back(least[v]);
  names = gathered(mesh.comm(), names);

  std::vector<double> reach(6 * names.size(), std::numeric_limits<double>::lowest());  // Of x, then of -x.
  for (Index v = 0; v < std::ssize(least); ++v) {
    of_vertex_[v] = static_cast<int>(std::ranges::lower_bound(names, least[v]) - names.begin());
    for (int k = 0; k < 6; ++k) {
      double& farthest = reach[6 * of_vertex_[v] + k];
      farthest = std::max(farthest, k < 3 ? mesh.position(v)[k] : -mesh.position(v)[k - 3]);
    }
  }
  all_reduce(mesh.comm(), std::span(reach), MPI_MAX);
  for (std::size_t i = 0; i < reach.size(); i += 6) {
    const Point upper{reach[i], reach[i + 1], reach[i + 2]}, lower{-reach[i + 3], -reach[i + 4], -reach[i + 5]};
    centres_.push_back((upper + lower) / 2);
    sizes_.push_back(norm(upper - lower));
  }
}

}  // namespace lobatto::detail
