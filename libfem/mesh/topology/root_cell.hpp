#pragma once

#include <lobatto/mesh/geometry/blending.hpp>
#include <lobatto/mesh/topology/cell_record.hpp>

namespace lobatto::detail {

/// The map is the sum of three: that of lowest order, a polynomial through the further nodes of a curved cell, and the
/// bulges that take edges and faces onto exact surfaces.
struct RootCell {
  struct Side {
    std::vector<int> corners;
    Bulge bulge;
    Blend blend;
  };

  Shape shape = Shape::line;
  bool affine = true;
  GlobalId id = 0;
  GlobalId number = 0;  ///< The user's, for messages.
  Corners vertices{};
  int order = 1;
  std::vector<Point> polynomial;  ///< Coefficients for tabulate_geometry(); none at order 1.
  std::vector<Side> sides;

  bool is_straight() const { return order == 1 && sides.empty(); }
  /// Bends the cell through its nodes, which are those of lattice() or of the serendipity element, unless it already
  /// passes through them.
  void curve(int order, std::vector<Point> nodes);
  /// `corners` are the vertices of an edge or face, in the order that the bulge assumes.
  void add(std::vector<int> corners, Bulge bulge);

  /// Unused columns of the Jacobians are zero.
  void map(std::span<const Point> points, MappedPoints& result) const;
  /// The same at points that live as long as the program.
  void map_lasting(std::span<const Point> points, MappedPoints& result) const;

  void write(Message& message) const;
  static RootCell read(Message& message);
};

/// The straight cell with these vertices.
RootCell straight_root(Shape shape, GlobalId id, GlobalId number, const Corners& vertices);

/// The record of a cell that is its own root.
CellRecord root_record(RootCell root, const std::array<GlobalId, max_cell_vertices>& vertices);

/// Puts the vertices of a simplex in the order of these numbers, such as their ids.
void sort_vertices(CellRecord& cell, std::array<GlobalId, max_cell_vertices> order);

}  // namespace lobatto::detail
