#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include <lobatto/core/tensor.hpp>

namespace lobatto {

/// Of a cell, or of one of its vertices, edges and faces. All four are called entities.
enum class Shape : std::uint8_t { point, line, triangle, quadrilateral, tetrahedron, hexahedron, prism, pyramid };

inline constexpr int max_cell_vertices = 8;
inline constexpr int max_cell_entities = 27;

/// The name of the enumerator.
std::string_view to_string(Shape shape);

/// A vertex, edge or face of a reference cell, or the cell itself.
struct ReferenceEntity {
  Shape shape = Shape::point;
  int dimension = 0;
  std::vector<int> vertices;  ///< In the order of its own shape's reference cell.
  std::vector<int> closure;   ///< closure[i] is the cell's number for entity i of that reference cell. Ends in itself.
  Point normal;               ///< Of a facet: outward, of unit length.
};

/// Vertices are in Gmsh's order and lie on corners of the unit cube, the first at the origin. The pyramid's apex is
/// (0, 0, 1). Entities are numbered in one sequence: vertices, edges, faces, and last the cell. Edges and faces are in
/// Gmsh's order too.
///
/// | shape         | vertices, as xyz                | edges | faces | measure |
/// |---------------|---------------------------------|-------|-------|---------|
/// | line          | 000 100                         |       |       | 1       |
/// | triangle      | 000 100 010                     | 3     |       | 1/2     |
/// | quadrilateral | 000 100 110 010                 | 4     |       | 1       |
/// | tetrahedron   | 000 100 010 001                 | 6     | 4     | 1/6     |
/// | hexahedron    | 000 100 110 010 001 101 111 011 | 12    | 6     | 1       |
/// | prism         | 000 100 010 001 101 011         | 9     | 5     | 1/2     |
/// | pyramid       | 000 100 110 010 001             | 8     | 5     | 1/3     |
///
/// A facet is an entity of one dimension less than the cell.
struct ReferenceCell {
  Shape shape = Shape::point;
  int dimension = 0;
  double measure = 1;
  std::vector<Point> vertices;
  std::vector<ReferenceEntity> entities;
  int first[5]{};  ///< The entities of dimension d are first[d], ..., first[d + 1] - 1.

  int vertex_count() const { return first[1]; }
  int entity_count() const { return first[4]; }
  int interior() const { return first[4] - 1; }
  int first_facet() const { return first[dimension - 1]; }
  bool is_simplex() const { return vertex_count() == dimension + 1; }

  /// The mean of the vertices.
  Point centre() const;
  /// The outward unit normal of a facet, given by its entity number.
  const Point& normal(int facet) const { return entities[facet].normal; }
  /// The point with the coordinates `local` in the reference cell of an entity.
  Point embed(int entity, const Point& local) const;
  /// The derivative of embed() along one of the entity's own axes.
  Point tangent(int entity, int axis) const;
  /// How far x lies beyond the plane of the facet that it violates most. At most zero inside.
  double excess(const Point& x) const;
};

/// It lives as long as the program.
const ReferenceCell& reference_cell(Shape shape);

}  // namespace lobatto
