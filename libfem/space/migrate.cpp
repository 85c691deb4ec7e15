#include <lobatto/space/migrate.hpp>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/distribution/partition.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {
namespace {

/// Added to a cell's count of entities if each has a set of modes in place of a degree.
constexpr int has_sets = 128;

/// From a value for each entity of each owned cell in turn, one for each local entity.
template <class T, class Stored>
std::vector<T> by_entity(const Mesh& mesh, const std::vector<Stored>& stored, T least) {
  std::vector<T> values(mesh.entity_count(), least);
  std::size_t next = 0;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    for (const Index entity : mesh.cell_entities(cell))
      if (next++ < stored.size()) values[entity] = stored[next - 1];
  if (any(mesh.comm(), next != stored.size())) throw InputError("the stored degrees do not fit the stored cells");
  return values;
}

/// Calls visit(first, count) for each run of coefficients that travels with an owned cell.
template <class Visit>
void for_runs_of(const Layout& layout, Index cell, Visit visit) {
  const Mesh& mesh = layout.space().mesh();
  const auto comes_first = [&](Index other) { return mesh.cell_id(other) < mesh.cell_id(cell); };
  for (const Index entity : layout.space().carriers(cell)) {
    if (layout.count(entity) > 0 && std::ranges::none_of(mesh.entity_cells(entity), comes_first))
      visit(layout.first(entity), layout.count(entity));
  }
}

}  // namespace

void write_cell(Message& message, const Field& field, Index cell) {
  const Space& space = field.space();
  const auto entities = field.mesh().cell_entities(cell);
  message.write(static_cast<std::uint8_t>(entities.size() + (space.is_isotropic() ? 0 : has_sets)));
  for (const Index entity : entities) {
    if (space.is_isotropic())
      message.write(static_cast<std::uint8_t>(space.degrees()[entity]));
    else
      message.write(space.mode_sets()[entity]);
  }
  thread_local std::vector<double> values;
  values.clear();
  for_runs_of(field.layout(), cell, [&](std::size_t first, std::size_t count) {
    std::ranges::copy(field.coefficients().subspan(first, count), std::back_inserter(values));
  });
  message.write_list(values);
}

void FieldReader::read_cell(Message& message) {
  const int count = message.read<std::uint8_t>();
  for (int e = 0; e < count % has_sets; ++e) {
    if (count < has_sets)
      degrees_.push_back(message.read<std::uint8_t>());
    else
      sets_.push_back(message.read<ModeSet>());
  }
  thread_local std::vector<double> values;
  message.read_list(values);
  coefficients_.insert(coefficients_.end(), values.begin(), values.end());
}

Space FieldReader::space(const Mesh& mesh, const SpaceOptions& options) const {
  if (any(mesh.comm(), !sets_.empty()))
    return Space::from_entity_modes(mesh, by_entity(mesh, sets_, ModeSet()), options);
  return {mesh, by_entity(mesh, degrees_, 1), options};
}

Field FieldReader::field(const Space& space, int components) const {
  Field field(space, components);
  std::size_t next = 0;
  for (Index cell = 0; cell < space.mesh().owned_cell_count(); ++cell) {
    for_runs_of(field.layout(), cell, [&](std::size_t first, std::size_t count) {
      if (next + count <= coefficients_.size()) std::copy_n(&coefficients_[next], count, &field.coefficients()[first]);
      next += count;
    });
  }
  if (any(space.mesh().comm(), next != coefficients_.size()))
    throw InputError("the stored coefficients do not fit the stored degrees");
  field.layout().halo().combine(field.coefficients(), MPI_SUM);  // Each is nonzero on one rank at most.
  return field;
}

Migration::Migration(const Space& space, std::vector<int> destinations)
    : from_(space),
      destinations_(std::move(destinations)),
      to_(send(Field(space)).space(migrate(space.mesh(), destinations_), space.options())) {}

Field Migration::operator()(const Field& field) const {
  if (field.mesh() != from_.mesh()) throw InputError("a field can only move with the mesh that it lives on");
  const FieldReader arrived = send(field);
  return arrived.field(field.space() == from_ ? to_ : arrived.space(to_.mesh(), field.space().options()),
                       field.components());
}

FieldReader Migration::send(const Field& field) const {
  Messages outgoing;
  for (Index cell = 0; cell < std::ssize(destinations_); ++cell) write_cell(outgoing[destinations_[cell]], field, cell);
  FieldReader reader;
  for (auto& [from, message] : exchange(field.mesh().comm(), std::move(outgoing)))
    while (!message.done()) reader.read_cell(message);
  return reader;
}

}  // namespace lobatto::detail
