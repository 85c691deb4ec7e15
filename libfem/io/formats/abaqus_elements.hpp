#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include <lobatto/mesh/mesh_data.hpp>

namespace lobatto::detail {

struct AbaqusType {
  Shape shape = Shape::point;
  int order = 1;
  std::vector<int> node_order;  ///< Gmsh's node i is Abaqus's node node_order[i].
  bool is_shell = false;        ///< Or a membrane. Its faces are its two sides, and then its edges.
};

/// The geometry of an element type such as C3D20R, given in capitals.
std::optional<AbaqusType> abaqus_type(std::string_view name);
/// Whether the type is a spring, a mass or the like, which has no extent.
bool is_discrete_type(std::string_view name);

/// The sides S1, S2, ... of a shape, as lists of its vertices.
const std::vector<std::vector<int>>& abaqus_sides(Shape shape);
/// The piece on some vertices of another, in cyclic order. It takes a lower shape if vertices repeat.
MeshData::Piece side_piece(const MeshData::Piece& piece, const std::vector<int>& vertices);

/// A facet of a cell.
struct Side {
  Index piece = 0;
  int side = 0;  ///< A position in abaqus_sides().
};

/// The facets that belong to one cell only.
std::vector<Side> free_sides(const MeshData& mesh);

}  // namespace lobatto::detail
