#include <lobatto/mesh/creation/check.hpp>

#include <fmt/format.h>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/creation/hanging.hpp>
#include <lobatto/mesh/geometry/lattice.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>

namespace lobatto::detail {
namespace {

/// Points that are dense enough to show every dip of the determinant.
const std::vector<Point>& jacobian_samples(const Mesh& mesh, Index cell) {
  const RootCell& root = *mesh.store().cells[cell].root;
  if (root.is_straight()) return lattice(mesh.cell_shape(cell), mesh.dimension() < 3 ? 1 : 3);
  return lattice(mesh.cell_shape(cell), std::max(2 * root.order + 4 - mesh.dimension(), root.sides.empty() ? 0 : 7));
}

/// Follows the determinant downhill from a point, on ever finer copies of the reference cell drawn together round it.
void descend(const Mesh& mesh, Index cell, Point xi, JacobianRange& range) {
  const std::vector<Point>& pattern = lattice(mesh.cell_shape(cell), 2);
  std::vector<Point> trials(pattern.size());
  MappedPoints mapped;
  double scale = 0.25;
  for (int step = 0; step < 60 && scale > 1e-3; ++step) {
    for (std::size_t q = 0; q < pattern.size(); ++q) trials[q] = xi + scale * (pattern[q] - xi);
    mesh.map(cell, trials, mapped);
    const double before = range.least;
    for (std::size_t q = 0; q < pattern.size(); ++q) {
      const double value = range.sign * determinant(mapped.jacobians[q]);
      if (value >= range.least) continue;
      range.least = value;
      range.worst = mapped.positions[q];
      xi = trials[q];
    }
    if (range.least > before - 1e-6 * range.greatest) scale /= 2;
  }
}

/// Returns the sign of the Jacobian.
int check_jacobian(const Mesh& mesh, Index cell) {
  const JacobianRange range = jacobian_range(mesh, cell);
  const double size = extent(mesh.cell_shape(cell), vertex_positions(mesh, cell));
  // A determinant may touch zero, as it does at the tip of a quarter-point cell whose nodes were rounded.
  if (range.least < -1e-5 * range.greatest)
    throw InputError(
        fmt::format("{}, is tangled: its Jacobian changes sign, and at {} it is {:.3g} times its greatest value. Check "
                    "the order of "
                    "its nodes; if it is curved, refine the mesh there or untangle it (gmsh -optimize_ho)",
                    mesh.describe_cell(cell), to_string(range.worst, mesh.dimension()), range.least / range.greatest));
  if (!(range.greatest > 1e-14 * std::pow(size, mesh.dimension()))) {
    constexpr std::array measures{"length", "area", "volume"};
    throw InputError(fmt::format("{}, is flat: it has no {}. Check its nodes", mesh.describe_cell(cell),
                                 measures[mesh.dimension() - 1]));
  }
  return range.sign;
}

/// On which side of a facet a cell lies whose Jacobian is positive, as seen from the facet's own order of vertices.
int side_of(const Mesh& mesh, Index cell, Index facet) {
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  const auto vertices = mesh.entity_vertices(facet);
  const auto corner = [&](Index vertex) { return reference.vertices[local_entity(mesh, cell, vertex)]; };
  const Point origin = corner(vertices[0]);
  const Matrix3 axes{reference.centre() - origin, mesh.dimension() > 1 ? corner(vertices[1]) - origin : identity[1],
                     mesh.dimension() > 2 ? corner(vertices[2]) - origin : identity[2]};
  return determinant(axes) > 0 ? 1 : -1;
}

void check_cells_of_facet(const Mesh& mesh, Index facet) {
  const auto cells = mesh.entity_cells(facet);
  const auto number = [&](Index cell) { return mesh.store().cells[cell].root->number; };
  const auto vertices = [&](Index cell) { return mesh.entity_vertices(mesh.entity_of(cell)); };
  for (std::size_t i = 1; i < cells.size(); ++i)
    for (const Index other : cells.first(i))
      if (std::ranges::is_permutation(vertices(cells[i]), vertices(other)))
        throw InputError(fmt::format("{}, is a duplicate of cell {}: they have the same vertices. Remove one of them",
                                     mesh.describe_cell(cells[i]), number(other)));
  if (cells.size() > 2)
    throw InputError(
        fmt::format("the facet of {} at {} belongs to three cells ({}, {} and {}), but a facet has only two sides. "
                    "Remove the cells "
                    "that overlap",
                    mesh.store().frame.source, to_string(vertex_mean(mesh, facet), mesh.dimension()), number(cells[0]),
                    number(cells[1]), number(cells[2])));
}

}  // namespace

JacobianRange jacobian_range(const Mesh& mesh, Index cell) {
  thread_local MappedPoints mapped;
  const Point origin;
  const auto samples = mesh.is_affine(cell) ? std::span(&origin, 1) : std::span(jacobian_samples(mesh, cell));
  if (const RootCell& root = *mesh.store().cells[cell].root;
      root.order > 1 && mesh.dimension() == 3 && mesh.store().corners[cell].empty()) {
    root.map_lasting(samples, mapped);
  } else {
    mesh.map(cell, samples, mapped);
  }
  const auto value = [](const Matrix3& jacobian) { return determinant(jacobian); };
  auto [low, high] = std::ranges::minmax_element(mapped.jacobians, {}, value);
  const int sign = value(*low) + value(*high) < 0 ? -1 : 1;
  if (sign < 0) std::swap(low, high);

  const auto at = low - mapped.jacobians.begin();
  JacobianRange range{sign * value(*low), sign * value(*high), sign, mapped.positions[at]};
  if (range.least < 0.25 * range.greatest) descend(mesh, cell, samples[at], range);
  return range;
}

void check_geometry(const Mesh& mesh) {
  std::vector<int> signs(mesh.entity_count());
  collectively(mesh.comm(), [&] {
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
      signs[mesh.entity_of(cell)] = check_jacobian(mesh, cell);
  });
  mesh.halo().update(std::span(signs));

  collectively(mesh.comm(), [&] {
    for (Index facet = mesh.first_entity(mesh.dimension() - 1); facet < mesh.first_entity(mesh.dimension()); ++facet) {
      const auto cells = mesh.entity_cells(facet);
      const auto side = [&](Index cell) { return signs[mesh.entity_of(cell)] * side_of(mesh, cell, facet); };
      if (cells.size() == 2 && side(cells[0]) == side(cells[1]))
        throw InputError(
            fmt::format("{}, overlaps cell {}: both lie on the same side of the facet that they share. A vertex is "
                        "probably misplaced",
                        mesh.describe_cell(cells[0]), mesh.store().cells[cells[1]].root->number));
    }
  });
}

Mesh checked(const Mesh& mesh) {
  collectively(mesh.comm(), [&] {
    for (Index facet = mesh.first_entity(mesh.dimension() - 1); facet < mesh.first_entity(mesh.dimension()); ++facet)
      check_cells_of_facet(mesh, facet);
  });
  const Mesh result = without_flat_corners(mesh);
  check_geometry(result);
  return with_hanging_vertices(result);
}

}  // namespace lobatto::detail
