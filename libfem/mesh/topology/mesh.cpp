#include <lobatto/mesh/mesh.hpp>

#include <fmt/format.h>

#include <lobatto/core/blas.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>

namespace lobatto {

MPI_Comm Mesh::comm() const { return *store_->frame.comm; }
int Mesh::dimension() const { return store_->frame.dimension; }
double Mesh::diameter() const { return store_->frame.diameter; }
GlobalId Mesh::global_cell_count() const { return store_->global_cell_count; }

Index Mesh::owned_cell_count() const { return store_->owned_cell_count; }
Index Mesh::cell_count() const { return static_cast<Index>(store_->cells.size()); }
Index Mesh::entity_count() const { return store_->first.back(); }
Index Mesh::first_entity(int dimension) const { return store_->first[dimension]; }
Index Mesh::entity_of(Index cell) const { return store_->first[dimension()] + cell; }

Shape Mesh::cell_shape(Index cell) const { return store_->shapes[entity_of(cell)]; }
std::span<const Index> Mesh::cell_entities(Index cell) const { return store_->cell_entities[cell]; }
GlobalId Mesh::cell_id(Index cell) const { return store_->cells[cell].id; }
std::span<const SideVertex> Mesh::side_nodes(Index cell) const { return store_->side_nodes[cell]; }
bool Mesh::has_side_nodes() const { return store_->has_side_nodes; }

std::string Mesh::describe_cell(Index cell) const {
  return fmt::format("cell {} of {}, near {}", store_->cells[cell].root->number, store_->frame.source,
                     to_string(detail::vertex_mean(*this, entity_of(cell)), dimension()));
}

Shape Mesh::entity_shape(Index entity) const { return store_->shapes[entity]; }
std::span<const Index> Mesh::entity_vertices(Index entity) const { return store_->entity_vertices[entity]; }
std::span<const Index> Mesh::entity_cells(Index entity) const { return store_->entity_cells[entity]; }
bool Mesh::owns(Index entity) const { return store_->owned[entity]; }
bool Mesh::is_boundary_facet(Index entity) const { return store_->boundary[entity]; }

GlobalId Mesh::vertex_id(Index vertex) const { return store_->vertex_ids[vertex]; }
const Point& Mesh::position(Index vertex) const { return store_->positions[vertex]; }
bool Mesh::is_affine(Index cell) const { return store_->cells[cell].affine; }

const std::vector<Group>& Mesh::groups() const { return store_->frame.groups; }
const detail::Halo& Mesh::halo() const { return store_->halo; }

namespace detail {

std::shared_ptr<const MPI_Comm> duplicate(MPI_Comm comm) {
  const auto release = [](MPI_Comm* copy) {
    int ended = 0;
    MPI_Finalized(&ended);
    if (ended == 0) MPI_Comm_free(copy);
    delete copy;
  };
  const std::shared_ptr<MPI_Comm> copy(new MPI_Comm, release);
  MPI_Comm_dup(comm, copy.get());
  return copy;
}

/// Added to the dimension of a written frame if periods follow.
constexpr int has_periods = 16;

void MeshFrame::write(Message& message) const {
  message.write<std::int32_t>(dimension + (periods.empty() ? 0 : has_periods));
  message.write(diameter);
  message.write_list(source);
  message.write<std::uint64_t>(groups.size());
  for (const Group& group : groups) {
    message.write_list(group.name);
    message.write<std::int32_t>(group.number);
    message.write<std::int32_t>(group.dimension);
  }
  message.write<std::uint64_t>(label_groups.size());
  for (const auto& set : label_groups) message.write_list(set);
  if (periods.empty()) return;
  message.write_list(periods);
  message.write_list(label_sides);
}

void MeshFrame::read(Message& message) {
  const auto first = message.read<std::int32_t>();
  dimension = first % has_periods;
  diameter = message.read<double>();
  message.read_list(source);
  groups.resize(message.read<std::uint64_t>());
  for (Group& group : groups) {
    message.read_list(group.name);
    group.number = message.read<std::int32_t>();
    group.dimension = message.read<std::int32_t>();
  }
  label_groups.resize(message.read<std::uint64_t>());
  for (auto& set : label_groups) message.read_list(set);
  if (first < has_periods) return;
  message.read_list(periods);
  message.read_list(label_sides);
}

void broadcast(MeshFrame& frame) {
  Message message;
  frame.write(message);
  broadcast(*frame.comm, message.bytes(), 0);
  frame.read(message);
}

Corners vertex_positions(const Mesh& mesh, Index cell) {
  Corners corners{};
  std::ranges::transform(mesh.entity_vertices(mesh.entity_of(cell)), corners.begin(),
                         [&](Index vertex) { return mesh.position(vertex); });
  return corners;
}

Point vertex_mean(const Mesh& mesh, Index entity) {
  Point sum;
  for (const Index vertex : mesh.entity_vertices(entity)) sum += mesh.position(vertex);
  return sum / static_cast<double>(mesh.entity_vertices(entity).size());
}

int local_entity(const Mesh& mesh, Index cell, Index entity) {
  const auto entities = mesh.cell_entities(cell);
  return static_cast<int>(std::ranges::find(entities, entity) - entities.begin());
}

bool is_straight(const Mesh& mesh, Index cell) { return mesh.store().cells[cell].root->is_straight(); }

std::span<const int> groups_of(const Mesh& mesh, Index entity) {
  return mesh.store().frame.label_groups[mesh.store().labels[entity]];
}

const MeshFrame& frame_of(const Mesh& mesh) { return mesh.store().frame; }

GlobalId family_of(const Mesh& mesh, Index cell) { return mesh.store().cells[cell].family; }

}  // namespace detail
}  // namespace lobatto
