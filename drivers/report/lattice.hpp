#pragma once

#include <vector>

#include <lobatto/mesh/mesh.hpp>

namespace lobatto::driver {

// An entity is given here by a cell and its number in that cell's reference cell.

/// How many steps across the entity are as long as the mesh's diameter over `fineness`: from 1 to `most`.
int steps_across(const Mesh& mesh, Index cell, int entity, double fineness, int most);

/// (steps + 1)^d points on an entity of dimension d, in the cell's reference coordinates: the lattice of a square or
/// cube, with the first axis running fastest, collapsed onto the entity's shape.
std::vector<Point> lattice(Shape cell, int entity, int steps);

/// The outward unit normal at a point of the entity, if that is a facet, and else zero.
Point normal_of(Shape cell, int entity, const Matrix3& jacobian);

}  // namespace lobatto::driver
