#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>

#include <lobatto/mesh/mesh_data.hpp>

namespace lobatto::detail {

/// The mesh in the contents of a file, in whichever format they are, tidied. `file` names it in messages, and other
/// files that it includes are found beside it.
MeshData parse_mesh(std::string_view contents, const std::filesystem::path& file);

// Each of these gives the mesh as the file lists it.
MeshData parse_abaqus(std::string_view contents, const std::filesystem::path& file);
MeshData parse_medit(std::string_view contents, const std::filesystem::path& file);
/// For a CAD model, the edges and points of the geometry are groups too, named as "edge 7" and "point 3".
MeshData parse_gmsh(std::string_view contents, const std::filesystem::path& file, bool is_cad = false);

/// Merges pieces that are listed more than once, drops the nodes and pieces that no cell needs, and moves a flat mesh
/// to z = 0. Throws an InputError if there are no cells.
void tidy_mesh(MeshData& mesh);

inline int dimension_of(Shape shape) { return reference_cell(shape).dimension; }
/// The highest dimension of any piece.
int dimension_of(const MeshData& mesh);

/// Positions by the numbers that a file gives to its nodes or elements, which may be sparse and in any order.
class FileNumbers {
 public:
  /// Gives the next position to a number, unless it has one.
  bool add(GlobalId number);
  std::optional<Index> find(GlobalId number) const;
  const std::vector<GlobalId>& numbers() const { return numbers_; }

 private:
  std::vector<GlobalId> numbers_;
  std::unordered_map<GlobalId, Index> others_;  ///< The numbers that are not their position plus one.
};

}  // namespace lobatto::detail
