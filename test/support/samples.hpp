#pragma once

#include <array>

#include <lobatto/assembly/problem.hpp>

/// Meshes, spaces and problems that tests in several rooms use.
namespace lobatto::samples {

inline constexpr std::array shapes{Shape::line,       Shape::triangle, Shape::quadrilateral, Shape::tetrahedron,
                                   Shape::hexahedron, Shape::prism,    Shape::pyramid};

/// The unit box with n divisions along each axis.
Mesh box(Shape shape, int n, MPI_Comm comm = MPI_COMM_WORLD);

/// The cells of box(shape, n), with the vertices numbered at random and each inner vertex moved by up to `shift` / n.
MeshData scrambled_box(Shape shape, int n, unsigned seed, double shift = 0);

/// A number in [0, 1) that depends only on a position and a seed, and so not on the partition.
double noise(const Point& x, unsigned seed);

/// A degree from `low` to `high` drawn for each entity, and then raised where edge <= face <= cell requires.
Space random_space(const Mesh& mesh, int low, int high, unsigned seed, const SpaceOptions& options = {});

/// A set of modes drawn for each entity, with degrees up to `high` and any total.
Space random_sets(const Mesh& mesh, int high, unsigned seed, const SpaceOptions& options = {});

/// -div grad u = f, with f and the values on the whole boundary from a solution.
Problem poisson(const Formula& solution);

}  // namespace lobatto::samples
