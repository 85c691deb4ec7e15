#pragma once

#include <lobatto/element/mode_sets.hpp>
#include <lobatto/space/space.hpp>

/// The sets of modes of a whole mesh, by local entity.
namespace lobatto::detail {

/// An element with the shape of a cell and the order of its vertices, which is all that a Frame needs.
Element orientation_of(const Mesh& mesh, Index cell);

/// Gives each entity the greatest degrees that any rank has for it, or the least. Collective.
void agree(const Mesh& mesh, std::vector<ModeSet>& sets, MPI_Op op = MPI_MAX);

/// The sets, raised so that each holds those of the entities that bound it, direction by direction.
std::vector<ModeSet> hulls(const Mesh& mesh, std::vector<ModeSet> sets);

/// The least set, by the cell's reference axes, that holds those of all its entities.
ModeSet cell_hull(const Space& space, Index cell);

/// The space with these sets. If it is to be `isotropic`, each entity takes the least degree that holds its set.
/// Collective.
Space space_of(const Mesh& mesh, std::vector<ModeSet> sets, const SpaceOptions& options, bool isotropic);

/// The same degrees with other options. Collective.
Space with_options(const Space& space, const SpaceOptions& options);

/// For each mode of an entity in `from`, its number in `to`, or -1. Both spaces have one hierarchical family, and the
/// entity has the same vertices in both.
std::span<const int> places_in(const Space& from, Index entity, const Space& to, Index its_entity);

/// For each reference axis of a cell, the axis of space that it runs most nearly along. No two share one.
std::array<int, 3> nearest_axes(const Mesh& mesh, Index cell);

}  // namespace lobatto::detail
