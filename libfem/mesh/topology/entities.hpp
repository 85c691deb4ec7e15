#pragma once

#include <span>

#include <lobatto/mesh/mesh.hpp>

/// What other rooms may ask of a mesh's entities beyond Mesh itself. How a mesh is stored is known to this room alone.
namespace lobatto::detail {

/// The mean of the positions of an entity's vertices.
Point vertex_mean(const Mesh& mesh, Index entity);

/// The number in the reference cell of an entity that the cell contains.
int local_entity(const Mesh& mesh, Index cell, Index entity);

/// Whether the cell, or the given cell that it was cut from, has the map of lowest order through its vertices.
bool is_straight(const Mesh& mesh, Index cell);

/// The positions in Mesh::groups() of the groups that hold an entity.
std::span<const int> groups_of(const Mesh& mesh, Index entity);

}  // namespace lobatto::detail
