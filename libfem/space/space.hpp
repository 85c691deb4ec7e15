#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include <lobatto/element/element.hpp>
#include <lobatto/mesh/mesh.hpp>

namespace lobatto {

namespace detail {
struct FieldTable;
}

/// A vertex near which u ~ r^exponent.
struct Singularity {
  Point at;
  double exponent = 0.5;
};

/// How a field is joined from cell to cell.
enum class Continuity : std::uint8_t {
  continuous,
  discontinuous,  ///< In each cell, any polynomial of its total degree in the reference coordinates.
  constant        ///< One number in each cell, whatever the degree of the space.
};

/// One of several fields in a space, such as a velocity or a pressure.
struct FieldOptions {
  std::string name;
  int components = 1;
  /// Its degree on each entity is that of the space less this. The space's degrees are raised as far as the field needs
  /// to have degree 1, or 0 if it is discontinuous. A discontinuous field has no higher degree than any of a cell's
  /// edges.
  int lower_by = 0;
  Continuity continuity = Continuity::continuous;
};

/// All that defines a space beside its mesh and degrees.
struct SpaceOptions {
  Family family = Family::szabo_babuska;
  Polynomials polynomials = Polynomials::trunk;
  Singular singular = Singular::none;  ///< The kind of element that goes round each singularity.
  /// The cells at these vertices must be triangles with one of them, or quadrilaterals with a side that joins two.
  std::vector<Singularity> singularities;
  std::shared_ptr<const Design> design;  ///< The caller's own nodes or radial functions, if any.
  /// The components of a problem and of its solution, field after field. If there are none, any number of components
  /// have the whole space each. Lower or discontinuous fields need a hierarchical family and one degree on each entity,
  /// and make the polynomials `tensor`.
  std::vector<FieldOptions> fields;
};

/// The continuous scalar functions on a mesh with a degree on every edge, face and cell. An immutable value, cheap to
/// copy. Its modes are numbered on each rank entity by entity, ghosts included. Construction is collective.
///
/// A mode is a basis function of the space. It belongs to one vertex, edge, face or cell, and is zero outside the cells
/// that hold that entity. On each of those it is a shape function of the cell's Element.
class Space {
 public:
  /// One degree everywhere.
  Space(const Mesh& mesh, int degree, const SpaceOptions& options = {});
  /// A degree for each cell, from the mean of its vertices. An edge or face takes the least degree of its cells.
  Space(const Mesh& mesh, const std::function<int(const Point&)>& degree, const SpaceOptions& options = {});
  /// A degree for each local entity. Where ranks differ the highest holds, and faces and cells are raised as far as
  /// edge <= face <= cell requires.
  Space(const Mesh& mesh, std::vector<int> degrees, const SpaceOptions& options = {});

  /// From a degree for each owned cell. An edge or face takes the least degree of its cells.
  static Space from_cell_degrees(const Mesh& mesh, std::span<const int> degrees, const SpaceOptions& options = {});

  // Degrees by direction need a hierarchical family, without singular elements.
  /// From a set of modes for each owned cell, by its reference axes. In each direction, an edge or face takes the least
  /// degree of its cells.
  static Space from_cell_modes(const Mesh& mesh, std::span<const ModeSet> sets, const SpaceOptions& options = {});
  /// From a set for each local entity, with directions as in Element::sets. Where ranks differ the highest degrees
  /// hold. Nothing is raised: every choice gives a continuous space.
  static Space from_entity_modes(const Mesh& mesh, std::vector<ModeSet> sets, const SpaceOptions& options = {});

  const Mesh& mesh() const;
  const SpaceOptions& options() const;
  /// By entity, the highest degree on it or its boundary in any direction; 1 on vertices.
  const std::vector<int>& degrees() const;
  /// By entity, the modes that it has.
  const std::vector<ModeSet>& mode_sets() const;
  int cell_degree(Index cell) const;
  /// What tabulate() needs to give the shape functions of an owned or ghost cell.
  Element element(Index cell) const;

  Index mode_count() const;  ///< On this rank, with ghosts.
  GlobalId global_mode_count() const;
  /// The modes of an entity are first_mode(entity), ..., first_mode(entity + 1) - 1.
  Index first_mode(Index entity) const;
  /// The number of modes that an entity would have with one degree in all directions.
  int modes_at(Index entity, int degree) const;
  /// The mode of each shape function of element(cell).
  void cell_modes(Index cell, std::vector<Index>& modes) const;

  /// Whether both are copies of one space.
  friend bool operator==(const Space& a, const Space& b) { return a.store_ == b.store_; }

  // The rest is for the library's own use.
  /// Whether it was made from one degree for each entity. The same on all ranks.
  bool is_isotropic() const;
  /// The entities whose modes a cell carries: its own, then any vertices inside its sides.
  std::span<const Index> carriers(Index cell) const;
  /// The halo of an array with `components` entries for each mode. Not collective.
  detail::Halo halo(int components) const;
  /// first_mode() of every entity, then mode_count().
  std::span<const Index> first_modes() const;
  /// The greatest mode_count() of any rank.
  Index most_modes() const;
  /// Null unless some field is lower or discontinuous.
  const detail::FieldTable* field_table() const;

 private:
  struct Store;
  explicit Space(std::shared_ptr<Store> store);

  std::shared_ptr<const Store> store_;
};

}  // namespace lobatto
