#pragma once

#include <optional>

#include <lobatto/mesh/mesh.hpp>

namespace lobatto::detail {

/// A user's arrays, with each polygon cut into triangles between its vertices. It refers to the arrays.
class CutPolygons {
 public:
  /// Throws an InputError that names a polygon which is not convex. Collective.
  CutPolygons(const MeshData& given, MPI_Comm comm);

  /// The triangles follow the pieces that were given.
  const MeshData& data() const { return cut_ ? *cut_ : given_; }
  /// For a piece of data() that is part of a polygon, the polygon's other vertices.
  std::span<const Index> beyond(const MeshData::Piece& piece) const;

 private:
  const MeshData& given_;
  std::optional<MeshData> cut_;
  std::vector<std::vector<Index>> beyond_;  ///< By triangle.
};

/// The mesh in which every triangle of a polygon knows the side nodes that were found on the others. Collective.
Mesh with_whole_polygons(const Mesh& mesh);

}  // namespace lobatto::detail
