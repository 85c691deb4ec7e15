#pragma once

#include <memory>
#include <vector>

#include <lobatto/parallel/halo.hpp>
#include <lobatto/space/space.hpp>

namespace lobatto::detail {

/// The sum of the fields' components.
int component_count(std::span<const FieldOptions> fields);

/// Whether a field has all the modes of its space, and no others.
inline bool is_plain(const FieldOptions& field) {
  return field.lower_by == 0 && field.continuity == Continuity::continuous;
}

/// Throws an InputError unless the options' fields can be had on the mesh. Returns the least degree that they need.
int check_fields(const Mesh& mesh, const SpaceOptions& options);

/// The degree of a discontinuous or constant field in a cell.
int degree_in_cell(const Space& space, const FieldOptions& field, Index cell);

/// What a Layout needs to know of a space whose fields have different modes.
struct FieldTable {
  /// Collective.
  explicit FieldTable(const Space& space);

  /// The unknowns of one field on one entity: mode k of its component c is start + k * components + c.
  struct Run {
    Index start = 0;
    int modes = 0;
  };
  const Run& run(Index entity, int field) const { return runs[static_cast<std::size_t>(entity) * fields + field]; }

  int fields = 0;
  std::vector<int> field_of;         ///< By component.
  std::vector<int> first_component;  ///< By field, and then their number.
  std::vector<Index> first;          ///< The first unknown of each entity, and then their number.
  std::vector<Run> runs;
  GlobalId global_size = 0;
  Halo halo;
};

}  // namespace lobatto::detail
