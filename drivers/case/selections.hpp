#pragma once

#include <array>
#include <optional>

#include <lobatto/mesh/mesh.hpp>

#include "case/formulas.hpp"

namespace lobatto::driver {

/// What the `on` or `where` of an entry selects. A `where` adds its group to the mesh, which must not be refined yet.
/// Collective.
Selection select(const Value& entry, Mesh::Among among, const Formulas& formulas, Mesh& mesh);

/// Vertices, edges and facets, on the boundary or inside.
struct Places {
  std::array<std::optional<Selection>, 3> of_dimension;  ///< Each holds some entities of its dimension.
  bool has_interior_facets = false;
};

/// What the `on` or `where` of an entry selects below the cells. A name stands for all groups that have it, and a
/// number for the group of the highest dimension. A `where` selects boundary facets; if there are none, interior
/// facets; then edges; then vertices. It adds its group to the mesh, which must not be refined yet. Collective.
Places select_places(const Value& entry, const Formulas& formulas, Mesh& mesh);

/// The position among the mesh's groups of each that was made for this `where`.
std::vector<int> groups_of(const Value& where, const Mesh& mesh);

/// Whether the `on` of an entry names cells.
bool names_cells(const Value& entry, const Mesh& mesh);

/// Cells, and the tables that give their coefficients, of which a later one wins key by key.
struct Layers {
  Selection on;
  std::vector<const Value*> tables;

  /// The value of a key in the last table that has it, or null.
  const Value* find(std::string_view key) const;
};

/// The [[region]] entries on top of [physics], and their overlaps, such that the last to hold a cell has all of that
/// cell's tables. Collective.
std::vector<Layers> select_regions(const Value& settings, const Formulas& formulas, Mesh& mesh);

}  // namespace lobatto::driver
