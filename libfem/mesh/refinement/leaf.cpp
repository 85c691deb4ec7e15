#include <lobatto/mesh/refinement/leaf.hpp>

#include <algorithm>
#include <bit>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/cell_position.hpp>
#include <lobatto/parallel/communicator.hpp>

// The history of a transition cell is its parent's shape, then the id and support of each of its own vertices.
// That of a bisected triangle is the id of its newest vertex. Other cells have none. Any history may go on with a
// lineage, and then ends in minus the length of that.

namespace lobatto::detail {
namespace {

/// A positive hash of the set of vertices, so that it does not matter by which cuts the cell came about.
GlobalId cell_id(const Polytope& polytope) {
  Key sum = 0;
  for (const Node& node : polytope.vertices()) sum += key_of(static_cast<GlobalId>(node.key));
  return static_cast<GlobalId>(key_of(static_cast<GlobalId>(sum >> 2)) | 1);
}

/// Calls visit(entity of the part, entity of the parent) where the one lies in the other and has its dimension.
template <class Visit>
void for_each_inheritance(Shape parent, const Polytope& part, Visit visit) {
  const ReferenceCell& outer = reference_cell(parent);
  for (int e = 0; e < part.reference().entity_count(); ++e) {
    const ReferenceEntity& entity = part.reference().entities[e];
    unsigned support = 0;
    for (const int v : entity.vertices) support |= part[v].support;
    const int host = carrier(parent, support);
    if (outer.entities[host].dimension == entity.dimension) visit(e, host);
  }
}

Leaf leaf_of(const Mesh& mesh, Index cell, const CellRecord& record) {
  Leaf leaf{{}, record.id, record.root, record.labels};
  leaf.polytope.shape = record.shape;
  for (int v = 0; v < leaf.polytope.reference().vertex_count(); ++v)
    leaf.polytope.nodes[v] = {key_of(record.vertices[v]), record.corners[v], mesh.position(mesh.cell_entities(cell)[v]),
                              1U << v};
  const std::span<const std::int64_t> own = without_lineage(record.history);
  if (own.size() == 1 && leaf.polytope.has(key_of(own[0]))) leaf.newest = key_of(own[0]);
  if (own.size() < record.history.size())
    leaf.lineage.assign(record.history.begin() + std::ssize(own), record.history.end() - 1);
  return leaf;
}

void add_lineage(const Leaf& leaf, CellRecord& record) {
  if (leaf.lineage.empty()) return;
  record.history.insert(record.history.end(), leaf.lineage.begin(), leaf.lineage.end());
  record.history.push_back(-std::ssize(leaf.lineage));
}

unsigned support_of(Key key, std::span<const std::int64_t> supports) {
  for (std::size_t i = 0; i + 1 < supports.size(); i += 2)
    if (supports[i] == id_of(key)) return supports[i + 1];
  throw InputError("a crack was opened in a locally refined mesh, which cannot then be refined; open the crack first");
}

GlobalId euler_characteristic(const Mesh& mesh) {
  GlobalId count = 0;
  for (int d = 0; d <= mesh.dimension(); ++d)
    for (Index e = mesh.first_entity(d); e < mesh.first_entity(d + 1); ++e)
      if (mesh.owns(e)) count += d % 2 == 0 ? 1 : -1;
  return sum(mesh.comm(), count);
}

}  // namespace

Leaf leaf_of(const Mesh& mesh, Index cell) { return leaf_of(mesh, cell, cell_record(mesh, cell)); }

Leaf child_of(const Leaf& parent, const Polytope& part) {
  Leaf child{part, cell_id(part), parent.root};
  for_each_inheritance(parent.polytope.shape, part,
                       [&](int own, int host) { child.labels[own] = parent.labels[host]; });
  for (int v = 0; v < max_cell_vertices; ++v) child.polytope.nodes[v].support = 1U << v;
  return child;
}

void adopt(const Leaf& part, std::span<const std::int64_t> supports, Leaf& parent) {
  Polytope polytope = part.polytope;
  for (Node& node : std::span(polytope.nodes).first(polytope.vertices().size())) {
    node.support = support_of(node.key, supports);
    if (std::has_single_bit(node.support)) parent.polytope.nodes[std::countr_zero(node.support)] = node;
  }
  for_each_inheritance(parent.polytope.shape, polytope,
                       [&](int own, int host) { parent.labels[host] = part.labels[own]; });
}

Leaf parent_of(const Mesh& mesh, std::span<const Index> family) {
  Leaf parent;
  for (const Index cell : family) {
    const CellRecord record = cell_record(mesh, cell);
    Leaf part = leaf_of(mesh, cell, record);
    parent.polytope.shape = static_cast<Shape>(record.history[0]);
    parent.id = record.family;
    parent.root = record.root;
    adopt(part, without_lineage(record.history).subspan(1), parent);
    if (!part.lineage.empty()) parent.lineage = std::move(part.lineage);
  }
  return parent;
}

CellRecord record_of(const Leaf& leaf) {
  CellRecord record;
  record.shape = leaf.polytope.shape;
  record.id = leaf.id;
  record.root = leaf.root;
  record.labels = leaf.labels;
  for (int v = 0; v < leaf.polytope.reference().vertex_count(); ++v) {
    record.vertices[v] = id_of(leaf.polytope[v].key);
    record.corners[v] = leaf.polytope[v].corner;
  }
  if (record.id != root_id(*record.root) && is_placed_by_vertices(record))
    for (const Node& node : leaf.polytope.vertices()) record.positions.push_back(node.position);
  if (leaf.newest) record.history = {id_of(*leaf.newest)};
  add_lineage(leaf, record);
  return record;
}

void add_transition_records(const Leaf& parent, const Polytopes& parts, std::vector<CellRecord>& records) {
  for (const Polytope& part : parts) {
    CellRecord& record = records.emplace_back(record_of(child_of(parent, part)));
    record.family = cell_id(parent.polytope);
    record.history = {static_cast<std::int64_t>(parent.polytope.shape)};
    for (const Node& node : part.vertices())
      record.history.insert(record.history.end(), {id_of(node.key), node.support});
    if (&part == parts.data()) add_lineage(parent, record);
  }
}

Mesh refined_mesh(const Mesh& coarse, std::vector<CellRecord> records) {
  Mesh fine = mesh_from_records(coarse, std::move(records));
  if (euler_characteristic(fine) != euler_characteristic(coarse))
    throw NumericalError(
        fine.global_cell_count() < 1'000'000
            ? "refinement left cells that do not fit together; this is a fault in Lobatto, so please report "
              "it, with the case"
            : "refinement changed the topology of the mesh, as if two new vertices had drawn the same 63-bit "
              "id; numbering the vertices of the mesh as given in another way draws new ids");
  return fine;
}

}  // namespace lobatto::detail
