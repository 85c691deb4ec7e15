#include <lobatto/mesh/refinement/leaf.hpp>

#include <algorithm>
#include <bit>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/cell_position.hpp>
#include <lobatto/mesh/topology/frame.hpp>
#include <lobatto/parallel/communicator.hpp>

// The history of a transition cell is its parent's shape, then the id and support of each of its own vertices.
// That of a bisected triangle is the id of its newest vertex. Other cells have none. Any history may go on with a
// lineage, and then ends in minus the length of that.

namespace lobatto::detail {
namespace {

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

}  // namespace

Leaf leaf_of(const Mesh& mesh, Index cell) { return leaf_of(mesh, cell, cell_record(mesh, cell)); }

Leaf child_of(const Leaf& parent, const Polytope& part) {
  Leaf child{part, part.id(), parent.root};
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

std::vector<std::vector<Index>> families_of(const Mesh& mesh) {
  std::vector<std::vector<Index>> families;
  std::unordered_map<GlobalId, std::size_t> position;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const GlobalId family = family_of(mesh, cell);
    const std::size_t at = family == 0 ? families.size() : position.try_emplace(family, families.size()).first->second;
    if (at == families.size()) families.emplace_back();
    families[at].push_back(cell);
  }
  return families;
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
    record.family = parent.polytope.id();
    record.history = {static_cast<std::int64_t>(parent.polytope.shape)};
    for (const Node& node : part.vertices())
      record.history.insert(record.history.end(), {id_of(node.key), node.support});
    if (&part == parts.data()) add_lineage(parent, record);
  }
}

}  // namespace lobatto::detail
