#pragma once

#include <map>
#include <string>
#include <vector>

#include <lobatto/io/formats/abaqus_deck.hpp>
#include <lobatto/io/formats/mesh_formats.hpp>

namespace lobatto::detail {

/// The nodes or the elements of one scope, with the sets of them.
struct AbaqusItems {
  struct Set {
    std::string name;
    std::vector<Index> members;  ///< Positions in the mesh.
    bool is_internal = false;
  };

  Index first = 0;  ///< The position in the mesh of the first of them.
  FileNumbers numbers;
  std::map<std::string, Set> sets;  ///< By name in capitals.

  Set& set(const std::string& name);
};

/// An instance of a part, or the model outside all parts. Each has its own numbers and names.
struct AbaqusScope {
  std::string name;
  std::vector<const Card*> cards;
  AbaqusItems nodes;
  AbaqusItems elements;
  std::vector<bool> is_shell;  ///< For each of its elements.
};

/// What a set of nodes stands for, as pieces without groups.
struct NodeSetPieces {
  std::vector<MeshData::Piece> pieces;
  Index nodes_left_out = 0;  ///< Further nodes of quadratic cells that lie in none of the pieces.
};

/// The boundary facets all of whose nodes are in the set. Then, of the interior facets, the edges and the vertices in
/// turn, those that have a node of the set which nothing before has accounted for. Cells that lie wholly in the set
/// count by their common surface. The cells are among the first `count` pieces.
NodeSetPieces pieces_of_nodes(const MeshData& mesh, Index count, const std::vector<Index>& nodes);

/// Reads the sets and surfaces of scopes whose nodes and elements are in the mesh, and makes groups of them. The model
/// outside all parts comes last.
void add_abaqus_groups(std::vector<AbaqusScope>& scopes, MeshData& mesh);

}  // namespace lobatto::detail
