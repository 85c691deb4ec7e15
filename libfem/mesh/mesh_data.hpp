#pragma once

#include <string>
#include <vector>

#include <lobatto/core/index.hpp>
#include <lobatto/element/reference_cell.hpp>

namespace lobatto {

/// A named set of entities of one dimension.
struct Group {
  std::string name;  ///< May be empty.
  int number = 0;    ///< 0 if it has none.
  int dimension = 0;
};

/// A mesh, or one rank's part of it, as plain arrays: what a reader gives and what a program fills in.
struct MeshData {
  /// A cell, or an entity of lower dimension that is listed for the sake of its groups.
  struct Piece {
    Shape shape = Shape::line;
    /// Positions in `points`, in Gmsh's order: the vertices, then the further nodes of a curved piece.
    std::vector<Index> nodes;
    std::vector<int> groups;  ///< Positions in MeshData::groups.
    int order = 1;            ///< Of the geometry. It is serendipity if it has fewer nodes than the complete element.
    GlobalId number = -1;     ///< In the user's file, for messages. If negative, its position is used.
  };

  /// Two groups of boundary facets, by their positions in `groups`, that Mesh(data) joins as a Period does.
  struct Link {
    int on = 0;
    int like = 0;
    double angle = 0;
    Point axis{0, 0, 1};
  };

  /// A strictly convex cell in 2D, or one with further vertices along its straight sides.
  struct Polygon {
    std::vector<Index> nodes;  ///< Positions in `points`: any number of vertices, going round either way.
    std::vector<int> groups;   ///< Positions in MeshData::groups.
    GlobalId number = -1;      ///< For messages. If negative, the polygons are counted on from the pieces.
  };

  std::string source = "the mesh";  ///< Where it came from, for messages.
  std::vector<Point> points;
  /// Names for the points, which identify them across ranks. If empty, their positions are used.
  std::vector<GlobalId> point_ids;
  std::vector<Piece> pieces;  ///< Those of the highest dimension are the cells.
  std::vector<Group> groups;
  std::vector<std::string> warnings;  ///< What a reader saw and does not honour.
  std::vector<Link> links;
  /// Further cells. A mesh holds each as triangles between its vertices, which at degree 1 form one element.
  std::vector<Polygon> polygons;
};

}  // namespace lobatto
