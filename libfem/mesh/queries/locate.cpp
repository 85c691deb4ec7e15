#include <bit>
#include <optional>

#include <lobatto/mesh/geometry/lattice.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>

namespace lobatto {
namespace {

using detail::Bounds;

constexpr Index cells_per_leaf = 8;
constexpr double reach = 1e-9;  // How far outside its reference cell a point still counts as inside.

const std::vector<Point>& samples(const Mesh& mesh, Index cell) {
  return detail::lattice(mesh.cell_shape(cell), mesh.is_affine(cell) ? 1 : 3);
}

Bounds cell_bounds(const Mesh& mesh, Index cell, MappedPoints& mapped) {
  mesh.map(cell, samples(mesh, cell), mapped);
  Bounds sampled, padded;
  for (const Point& x : mapped.positions) sampled.include(x);
  padded.include(sampled, (mesh.is_affine(cell) ? 1e-6 : 0.15) * sampled.diagonal() + 1e-14 * norm(sampled.lower));
  return padded;
}

/// Box i encloses the boxes 2 i and 2 i + 1. The second half are the leaves.
const std::vector<Bounds>& cell_tree(const Mesh& mesh) {
  detail::CellTree& tree = *mesh.store().tree;
  std::call_once(tree.built, [&] {
    const std::size_t leaves = std::bit_ceil<std::size_t>(mesh.owned_cell_count() / cells_per_leaf + 1);
    tree.boxes.resize(2 * leaves);
    MappedPoints mapped;
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
      tree.boxes[leaves + cell / cells_per_leaf].include(cell_bounds(mesh, cell, mapped));
    for (std::size_t i = 2 * leaves - 1; i > 1; --i) tree.boxes[i / 2].include(tree.boxes[i]);
  });
  return tree.boxes;
}

/// Newton's method from the nearest sample.
std::optional<Point> pull_back(const Mesh& mesh, Index cell, const Point& x, MappedPoints& mapped) {
  if (!cell_bounds(mesh, cell, mapped).contains(x)) return {};
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  const double size = detail::extent(reference.shape, detail::vertex_positions(mesh, cell));
  const double noise = 1e-15 * (norm(x) + size);

  const auto nearest = std::ranges::min_element(mapped.positions, {}, [&](const Point& y) { return norm(y - x); });
  Point xi = samples(mesh, cell)[nearest - mapped.positions.begin()];
  if (norm(*nearest - x) <= noise) return xi;
  xi = 0.9 * xi + 0.1 * reference.centre();  // The map may be singular at a vertex.
  for (int step = 0; step < 60; ++step) {
    mesh.map(cell, {&xi, 1}, mapped);
    const Matrix3 back = inverse(mapped.jacobians[0]);
    const Point change = back * (x - mapped.positions[0]);
    const double blur = noise * (norm(back[0]) + (reference.dimension > 1 ? norm(back[1]) : 0) +
                                 (reference.dimension > 2 ? norm(back[2]) : 0));
    xi += (mesh.is_affine(cell) ? 1 : std::min(1.0, 0.3 / norm(change))) * change;
    if (mesh.is_affine(cell) || norm(change) <= 1e-13 + 4 * blur)
      return reference.excess(xi) <= reach + std::min(4 * blur, 1e-3) ? std::optional(xi) : std::nullopt;
    if (!(reference.excess(xi) < 0.7)) break;
  }
  return {};
}

}  // namespace

std::vector<Location> locate(const Mesh& mesh, const Point& x) {
  Point target = x;
  for (int axis = mesh.dimension(); axis < 3; ++axis) target[axis] = 0;
  const std::vector<Bounds>& boxes = cell_tree(mesh);
  const auto leaves = static_cast<Index>(boxes.size() / 2);

  std::vector<Location> found;
  MappedPoints mapped;
  for (std::vector<Index> open{1}; !open.empty();) {
    const Index box = open.back();
    open.pop_back();
    if (boxes[box].empty() || !boxes[box].contains(target)) continue;
    if (box < leaves) {
      open.insert(open.end(), {2 * box + 1, 2 * box});
      continue;
    }
    const Index first = (box - leaves) * cells_per_leaf;
    for (Index cell = first; cell < std::min(first + cells_per_leaf, mesh.owned_cell_count()); ++cell)
      if (const auto xi = pull_back(mesh, cell, target, mapped)) found.push_back({cell, *xi});
  }
  return found;
}

}  // namespace lobatto
