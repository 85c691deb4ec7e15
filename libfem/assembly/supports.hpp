#pragma once

#include <vector>

#include <lobatto/assembly/problem.hpp>

/// Selections of facets, edges and vertices alike, as supports and loads make them. Marks are by local entity, and all
/// calls that take a mesh are collective.
namespace lobatto::detail {

/// Stands in select_below() for the part of a 2D mesh's boundary that lies on x = 0 within round-off, which may be that
/// of single precision.
inline constexpr const char* on_axis = "(the axis)";

/// The selected entities of all dimensions below the mesh's. A name stands for every such group that has it, a number
/// for the one of the highest dimension, and "*" for the boundary facets.
std::vector<bool> select_below(const Mesh& mesh, const Selection& selection);

/// The highest dimension of a marked entity on any rank, or -1.
int highest_dimension(const Mesh& mesh, const std::vector<bool>& marked);

/// The marked entities of the dimensions `lowest` to `highest`, with their faces, edges and vertices.
std::vector<bool> closure_of(const Mesh& mesh, const std::vector<bool>& marked, int lowest = 0, int highest = 2);

/// Whether a marked facet lies inside the mesh.
bool has_interior_facets(const Mesh& mesh, const std::vector<bool>& marked);

/// Whether the problem prescribes a value on an edge or a vertex that is no facet.
bool has_concentrated_supports(const Problem& problem, const Mesh& mesh);

}  // namespace lobatto::detail
