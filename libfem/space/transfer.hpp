#pragma once

#include <optional>

#include <lobatto/mesh/refinement/refine_marked.hpp>
#include <lobatto/space/field.hpp>

namespace lobatto::detail {

/// The coarse cell that an owned fine cell is, if refinement left it and the order of its vertices as they were.
std::optional<Index> unchanged_cell(const Refinement& refinement, Index cell);

/// Where points of an owned fine cell lie in the coarse mesh.
std::vector<Location> coarse_locations(const Refinement& refinement, Index cell, std::span<const Point> reference);

/// Field::sample() for a field on the coarse mesh, at points of an owned fine cell.
void sample_coarse(const Refinement& refinement, const Field& field, Index cell, std::span<const Point> reference,
                   FieldSamples& result);

/// The space in which each entity has the degrees of the coarse entity that holds its centre. If it is to be `thrifty`,
/// degrees by direction are lower where cells are shorter. Collective.
Space transfer(const Refinement& refinement, const Space& coarse, bool thrifty = false);

/// The field in that space. Polynomials carry over exactly wherever both spaces hold them. Collective.
Field transfer(const Refinement& refinement, const Field& coarse);
/// The same in another space on the fine mesh, with the options of the coarse one.
Field transfer(const Refinement& refinement, const Field& coarse, const Space& space);

}  // namespace lobatto::detail
