#pragma once

#include <optional>

#include <lobatto/mesh/refinement/polytope.hpp>
#include <lobatto/mesh/topology/cell_record.hpp>

namespace lobatto::detail {

/// A cell of a mesh that is being refined. Each vertex of its polytope is its own support.
struct Leaf {
  Polytope polytope;
  GlobalId id = 0;
  std::shared_ptr<const RootCell> root;
  std::array<Label, max_cell_entities> labels{};
  std::optional<Key> newest;          ///< Of a triangle that was made by bisection: the vertex that this added.
  std::vector<std::int64_t> lineage;  ///< See lineage.hpp.
};

/// A cell of a mesh as it stands, be it a transition cell or not.
Leaf leaf_of(const Mesh& mesh, Index cell);

/// A part of a leaf. An entity takes the groups of the parent's entity of the same dimension that it lies in.
Leaf child_of(const Leaf& parent, const Polytope& part);

/// Gives a parent the vertices and groups that one of its parts has of it. `supports` holds the id of each of the
/// part's vertices, and its support in the parent.
void adopt(const Leaf& part, std::span<const std::int64_t> supports, Leaf& parent);

/// The owned cells, with the transition cells of each family together and every other cell alone.
std::vector<std::vector<Index>> families_of(const Mesh& mesh);

/// The parent that the transition cells of one family replace.
Leaf parent_of(const Mesh& mesh, std::span<const Index> family);

CellRecord record_of(const Leaf& leaf);
/// The records of parts of `parent` that parent_of() can undo.
void add_transition_records(const Leaf& parent, const Polytopes& parts, std::vector<CellRecord>& records);

}  // namespace lobatto::detail
