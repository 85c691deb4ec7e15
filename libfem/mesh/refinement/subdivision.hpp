#pragma once

#include <lobatto/mesh/refinement/polytope.hpp>

// The ways to cut one cell. Each cuts a face in a way that depends on that face alone, so neighbours agree.

namespace lobatto::detail {

/// Grading cuts an edge at one part in this many from its singular end.
inline constexpr int grading_parts = 5;

/// Every edge cut in two: 2^d cells of the same shape, but for a pyramid, which gives 6 pyramids and 4 tetrahedra.
Polytopes subdivide(const Polytope& cell);

/// The two halves of a simplex, with an edge cut. Edges go by their entity number.
Polytopes bisect(const Polytope& simplex, int edge);
int longest_edge(const Polytope& cell);

/// The two halves of a quadrilateral, hexahedron or prism, with an edge and all those parallel to it cut. Nothing if
/// the cell is no extrusion along that edge.
Polytopes halve(const Polytope& cell, int edge);

/// The two triangles of a quadrilateral that share its vertex at one of the points, in a mesh of that diameter.
/// Nothing if it has no such vertex, or is no quadrilateral.
Polytopes triangulate_at(const Polytope& cell, const std::vector<Point>& points, double diameter);

/// A small copy of the cell at a vertex, then the frustum between it and each facet that lacks the vertex.
Polytopes grade_to_vertex(const Polytope& cell, int vertex);

/// A thin cell along an edge, then the cells that fill the rest. It cuts the faces at the edge's ends as
/// grade_to_vertex() does. It needs can_grade_to_edge().
Polytopes grade_to_edge(const Polytope& cell, int edge);
/// False at the apex of a pyramid, and where the parts would have warped faces, which later cuts could invert.
bool can_grade_to_edge(const Polytope& cell, int edge);

/// A thin cell on a face of a solid, then the rest. It cuts the faces beside that one as grade_to_edge() does.
Polytopes grade_to_face(const Polytope& cell, int face);
/// False at the apex of a pyramid.
bool can_grade_to_face(const Polytope& cell, int face);

}  // namespace lobatto::detail
