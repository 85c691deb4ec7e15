#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include <lobatto/mesh/mesh.hpp>
#include <lobatto/parallel/halo.hpp>

/// What other rooms may ask of a periodic mesh. Such a mesh is held cut open, so an entity on a periodic side is there
/// several times: once as the *original*, and as its *copies*. Period j has the sides 2 j (`like`) and 2 j + 1 (`on`).
namespace lobatto::detail {

/// x' = rotation x + shift.
struct Isometry {
  Matrix3 rotation = identity;
  Point shift;

  Point operator()(const Point& x) const { return rotation * x + shift; }
  Isometry inverse() const { return {transpose(rotation), -(transpose(rotation) * shift)}; }
};

inline constexpr int most_periods = 32;

/// A way from an original to a copy. Each byte is 1 plus a side that is left for its opposite, the last in the lowest.
using Path = std::uint64_t;
/// Those sides in their order.
std::vector<int> sides_along(Path path);

/// For each period, the motion from `like` to `on`.
const std::vector<Isometry>& periods_of(const Mesh& mesh);
inline bool is_periodic(const Mesh& mesh) { return !periods_of(mesh).empty(); }
/// The side that a facet belongs to. It is -1 for other facets and entities.
int side_of(const Mesh& mesh, Index entity);

/// The local originals and copies, each with some paths to it: a shortest first, then one through each of its sides.
const std::map<Index, std::vector<Path>>& joined_entities(const Mesh& mesh);
/// As Mesh::halo(), but copies are ghosts of their original, on whichever rank that lies.
const Halo& joined_halo(const Mesh& mesh);
/// Whether an entity is no ghost of that halo.
bool is_original(const Mesh& mesh, Index entity);
/// The number of cells round an entity of an owned cell, those round its copies included.
int joined_cell_count(const Mesh& mesh, Index entity);

/// A number by which to compare local vertices, in the order that orients edges and faces. It is the vertex's id,
/// unless the mesh is periodic: the vertices of every copy then compare as those of its original do.
GlobalId vertex_order(const Mesh& mesh, Index vertex);

}  // namespace lobatto::detail
