#include <lobatto/space/field_table.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include <lobatto/core/error.hpp>
#include <lobatto/element/orthonormal.hpp>

namespace lobatto::detail {
namespace {

int mode_count_of(const Space& space, const FieldOptions& field, Index entity) {
  const Mesh& mesh = space.mesh();
  if (field.continuity == Continuity::continuous)
    return space.modes_at(entity, std::max(space.degrees()[entity] - field.lower_by, 1));
  if (entity < mesh.first_entity(mesh.dimension())) return 0;
  return polynomial_count(mesh.dimension(), degree_in_cell(space, field, mesh.entity_cells(entity)[0]));
}

}  // namespace

int component_count(std::span<const FieldOptions> fields) {
  int count = 0;
  for (const FieldOptions& field : fields) count += field.components;
  return count;
}

int check_fields(const Mesh& mesh, const SpaceOptions& options) {
  int least = 1;
  for (const FieldOptions& field : options.fields) {
    if (field.name.empty() || std::ranges::count(options.fields, field.name, &FieldOptions::name) > 1)
      throw InputError(fmt::format("a field is named '{}'; each needs a name of its own", field.name));
    if (field.components < 1)
      throw InputError(
          fmt::format("the field '{}' has {} components; it needs at least 1", field.name, field.components));
    if (field.lower_by < 0 || field.lower_by >= highest_degree)
      throw InputError(
          fmt::format("the field '{}' has lower_by = {}; it must be from 0 to {}, so give the space the "
                      "degree of its highest field",
                      field.name, field.lower_by, highest_degree - 1));
    if (is_plain(field)) continue;
    if (!is_hierarchical(options.family) || options.singular != Singular::none)
      throw InputError(
          fmt::format("the field '{}' is lower or discontinuous, which needs a hierarchical family and no "
                      "singular elements",
                      field.name));
    if (field.continuity == Continuity::constant) continue;
    if (mesh.has_side_nodes())
      throw InputError(
          fmt::format("the field '{}' is lower or discontinuous, but the mesh has hanging vertices; use "
                      "split_side_nodes()",
                      field.name));
    least = std::max(least, field.lower_by + (field.continuity == Continuity::continuous ? 1 : 0));
  }
  return least;
}

int degree_in_cell(const Space& space, const FieldOptions& field, Index cell) {
  if (field.continuity == Continuity::constant) return 0;
  const ReferenceCell& reference = reference_cell(space.mesh().cell_shape(cell));
  int degree = space.cell_degree(cell) - field.lower_by;
  for (int edge = reference.first[1]; edge < reference.first[2]; ++edge)
    degree = std::min(degree, space.degrees()[space.mesh().cell_entities(cell)[edge]]);
  return degree;
}

FieldTable::FieldTable(const Space& space) : first_component(1), first(1) {
  const Mesh& mesh = space.mesh();
  const std::vector<FieldOptions>& all = space.options().fields;
  for (const FieldOptions& field : all) {
    field_of.resize(field_of.size() + field.components, fields++);
    first_component.push_back(static_cast<int>(field_of.size()));
  }
  runs.resize(static_cast<std::size_t>(mesh.entity_count()) * fields);

  GlobalId size = 0;
  for (Index entity = 0; entity < mesh.entity_count(); ++entity) {
    const GlobalId before = size;
    // Inside a cell the plain fields come last, since condensation eliminates those alone.
    const bool is_cell = entity >= mesh.first_entity(mesh.dimension());
    for (const bool last : {false, true}) {
      for (int f = 0; f < fields; ++f) {
        if (last != (is_cell && is_plain(all[f]))) continue;
        const int modes = mode_count_of(space, all[f], entity);
        runs[static_cast<std::size_t>(entity) * fields + f] = {static_cast<Index>(size), modes};
        size += GlobalId{modes} * all[f].components;
      }
    }
    first.push_back(static_cast<Index>(size));
    if (mesh.owns(entity)) global_size += size - before;
  }
  if (const GlobalId most = max(mesh.comm(), size); most > std::numeric_limits<Index>::max())
    throw InputError(
        fmt::format("one rank would hold {} unknowns, too many for its 32-bit indices; use more ranks", most));
  global_size = sum(mesh.comm(), global_size);
  halo = mesh.halo().expanded(first);
}

}  // namespace lobatto::detail
