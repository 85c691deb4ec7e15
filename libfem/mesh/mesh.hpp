#pragma once

#include <mpi.h>

#include <functional>
#include <initializer_list>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include <lobatto/element/quadrature.hpp>
#include <lobatto/mesh/mesh_data.hpp>

namespace lobatto {

class Formula;
namespace detail {
class Halo;
struct MeshStore;
}  // namespace detail

/// The entities in any of some groups and in none of some others. Groups go by name or by number. "*" is all that the
/// context offers: the whole boundary where facets are wanted, and every cell where cells are.
struct Selection {
  std::vector<std::string> groups{"*"};
  std::vector<std::string> except;

  Selection() = default;
  Selection(const char* group) : groups{group} {}
  Selection(std::string group) : groups{std::move(group)} {}
  Selection(std::initializer_list<std::string> groups) : groups(groups) {}
};

/// Points of a cell in space. In a Jacobian, entry [i][j] is dx_i / dxi_j, and the unused axes hold the identity. Its
/// determinant has one sign throughout a cell, but that may be either.
struct MappedPoints {
  std::vector<Point> positions;
  std::vector<Matrix3> jacobians;
};

/// A vertex of other cells that lies inside a side of a cell in 2D.
struct SideVertex {
  int edge = 0;         ///< The side's entity number in the reference cell.
  Index vertex = 0;     ///< A local vertex, also if none of its own cells is local.
  double fraction = 0;  ///< Of the way from the first vertex of the reference edge to the second.
};

/// A conforming mesh, distributed over the ranks of a communicator. An immutable value, cheap to copy.
///
/// A rank holds the cells that it owns, then as ghosts all cells that share a vertex with those. Vertices, edges, faces
/// and cells are numbered in one local sequence of entities, by dimension. The owner of an entity owns one of its
/// cells. The vertices of a simplex cell are sorted by their global ids.
class Mesh {
 public:
  /// Checks, partitions and distributes the data of rank 0; that of the others is ignored. Collective.
  explicit Mesh(const MeshData& data, MPI_Comm comm = MPI_COMM_WORLD);
  /// Each rank gives the cells that it is to own, with `point_ids`, and all give the same groups. Collective.
  static Mesh distributed(const MeshData& part, MPI_Comm comm = MPI_COMM_WORLD);

  MPI_Comm comm() const;
  int dimension() const;
  /// The diagonal of the bounding box of the mesh as given.
  double diameter() const;
  GlobalId global_cell_count() const;

  Index owned_cell_count() const;
  Index cell_count() const;  ///< With ghosts.
  Index entity_count() const;
  /// The entities of dimension d are first_entity(d), ..., first_entity(d + 1) - 1. Vertices start at 0.
  Index first_entity(int dimension) const;
  /// The entity that is the inside of a cell.
  Index entity_of(Index cell) const;

  Shape cell_shape(Index cell) const;
  /// In the order of the reference cell, so the vertices come first and the cell itself last.
  std::span<const Index> cell_entities(Index cell) const;
  /// Unique, and the same on any number of ranks.
  GlobalId cell_id(Index cell) const;
  /// "cell 17 of part.msh, near (0.5, 1)", for messages: the user's number for the cell or its ancestor.
  std::string describe_cell(Index cell) const;

  /// Sorted by edge and fraction. Neither such a side nor its parts are boundary facets, though each has one cell.
  /// In a triangle that is part of a polygon, the polygon's other vertices follow, with the cell itself as `edge`.
  std::span<const SideVertex> side_nodes(Index cell) const;
  /// Whether any cell on any rank has one.
  bool has_side_nodes() const;

  Shape entity_shape(Index entity) const;
  /// An edge or face starts at its least global id, and goes on to the lesser of that vertex's neighbours.
  std::span<const Index> entity_vertices(Index entity) const;
  /// The local cells that contain an entity, or have it as a side node: all there are, if it touches an owned cell.
  std::span<const Index> entity_cells(Index entity) const;
  bool owns(Index entity) const;
  /// Whether the entity is a facet with a single cell. Right for ghosts too.
  bool is_boundary_facet(Index entity) const;

  /// Unique, and the same on any number of ranks. The order of these ids orients edges and faces.
  GlobalId vertex_id(Index vertex) const;
  const Point& position(Index vertex) const;

  /// Whether the Jacobian is constant on the cell.
  bool is_affine(Index cell) const;
  /// The position and Jacobian at each of some points of the reference cell, for an owned or ghost cell.
  void map(Index cell, std::span<const Point> reference, MappedPoints& result) const;
  /// The same for a rule that lives as long as the program, whose tables can therefore be kept.
  void map(Index cell, const Quadrature& rule, MappedPoints& result) const;

  const std::vector<Group>& groups() const;
  /// For each local entity, whether it has the dimension and is selected. Throws an InputError that lists the groups if
  /// one is unknown or holds nothing of that dimension. Collective.
  std::vector<bool> select(const Selection& selection, int dimension) const;

  enum class Among { cells, boundary_facets, interior_facets };
  /// This mesh with one more group: the entities at all of whose vertices `holds`. Throws an InputError that lists the
  /// groups if there are none. Collective.
  Mesh with_group(const std::string& name, Among among, const std::function<bool(const Point&)>& holds) const;
  /// The same for the entities of a dimension that are marked as select() marks them, on any rank. It may be empty.
  Mesh with_group(const std::string& name, int dimension, const std::vector<bool>& marked) const;

  /// These facets lie exactly on the zero set of `level`.
  struct Surface {
    Selection facets;
    std::reference_wrapper<const Formula> level;
  };
  /// This mesh, not yet refined, curved to the surfaces by the blending function method. Collective.
  Mesh with_surfaces(const std::vector<Surface>& surfaces) const;

  /// This mesh cut open along interior facets, which become boundary facets of their groups on both sides. Collective.
  Mesh with_crack(const Selection& facets) const;

  /// Whether both are copies of one mesh.
  friend bool operator==(const Mesh& a, const Mesh& b) { return a.store_ == b.store_; }

  // The rest is for the library's own use.
  explicit Mesh(std::shared_ptr<const detail::MeshStore> store) : store_(std::move(store)) {}
  const detail::MeshStore& store() const { return *store_; }
  const detail::Halo& halo() const;  ///< Over the entities.

 private:
  std::shared_ptr<const detail::MeshStore> store_;
};

/// A line, rectangle or brick, divided evenly and then cut into cells of the shape.
struct Box {
  Shape shape = Shape::triangle;
  std::vector<GlobalId> divisions;  ///< One number for each axis.
  Point lower{0, 0, 0};
  Point upper{1, 1, 1};
};

/// A box with the groups xmin, xmax, ymin and so on. No rank ever holds more than its share. Collective.
Mesh box_mesh(const Box& box, MPI_Comm comm = MPI_COMM_WORLD);

/// A point of a cell.
struct Location {
  Index cell = 0;
  Point reference;
};

/// The owned cells that contain x, within round-off: none if it lies outside or on other ranks. Not collective.
std::vector<Location> locate(const Mesh& mesh, const Point& x);

}  // namespace lobatto
