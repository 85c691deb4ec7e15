#include <lobatto/mesh/refinement/forest.hpp>

#include <algorithm>
#include <unordered_map>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/refinement/subdivision.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

std::vector<std::vector<Index>> families_of(const Mesh& mesh) {
  std::vector<std::vector<Index>> families;
  std::unordered_map<GlobalId, std::size_t> position;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const GlobalId family = cell_record(mesh, cell).family;
    const std::size_t at = family == 0 ? families.size() : position.try_emplace(family, families.size()).first->second;
    if (at == families.size()) families.emplace_back();
    families[at].push_back(cell);
  }
  return families;
}

bool touches_ghost(const Mesh& mesh, Index cell) {
  for (const Index vertex : mesh.entity_vertices(mesh.entity_of(cell)))
    for (const Index other : mesh.entity_cells(vertex))
      if (other >= mesh.owned_cell_count()) return true;
  return false;
}

int refinement_edge(const Leaf& leaf) {
  if (!leaf.newest) return longest_edge(leaf.polytope);
  int edge = leaf.polytope.reference().first[1];
  while (leaf.polytope.entity(edge).has(*leaf.newest)) ++edge;
  return edge;
}

/// The midpoint that a triangle has from the bisection of another.
std::optional<Key> newest_vertex(const Polytope& parent, const Polytopes& parts) {
  if (parent.shape != Shape::triangle || parts.size() != 2 || parts[0].shape != parts[1].shape) return std::nullopt;
  return std::ranges::find_if(parts[0].vertices(), [&](const Node& node) { return !parent.has(node.key); })->key;
}

template <class Test>
bool any_edge(const Polytope& polytope, Test test) {
  const ReferenceCell& reference = polytope.reference();
  for (int e = reference.first[1]; e < reference.first[2]; ++e)
    if (test(polytope[reference.entities[e].vertices[0]].key, polytope[reference.entities[e].vertices[1]].key))
      return true;
  return false;
}

}  // namespace

Forest::Forest(const Mesh& mesh, const std::function<int(Index)>& bisections)
    : mesh_(mesh), families_(families_of(mesh)), vertices_(mesh) {
  if (mesh.has_side_nodes())
    throw InputError("cannot refine single cells of a mesh with side nodes; use split_side_nodes() first");
  collectively(mesh.comm(), [&] {
    for (const std::vector<Index>& family : families_) {
      Cell cell{family.size() == 1 ? leaf_of(mesh, family[0]) : parent_of(mesh, family),
                static_cast<Index>(cells_.size())};
      for (const Index member : family) {
        cell.shared = cell.shared || touches_ghost(mesh, member);
        cell.bisections = std::max(cell.bisections, bisections(member));
      }
      publish(cell.leaf.polytope, cell.shared);
      cells_.push_back(std::move(cell));
    }
  });
  const auto is_simplex = [](const Cell& cell) { return cell.leaf.polytope.reference().is_simplex(); };
  bisect_simplices_ = mesh.dimension() < 3 || all(mesh.comm(), std::ranges::all_of(cells_, is_simplex));
}

Polytopes Forest::split(const Cell& cell) const {
  const Polytope& polytope = cell.leaf.polytope;
  return is_bisected(polytope) ? bisect(polytope, refinement_edge(cell.leaf)) : subdivide(polytope);
}

void Forest::split_marked() {
  cut_repeatedly([&](const Cell& cell) { return cell.bisections > 0 ? split(cell) : Polytopes(); });
}

void Forest::balance() {
  vertices_.synchronise();
  do cut_repeatedly([&](const Cell& cell) { return must_split(cell) ? split(cell) : Polytopes(); });
  while (vertices_.synchronise());
}

std::vector<Key> Forest::irregular_vertices(const Cell& cell) const {
  const Polytope& polytope = cell.leaf.polytope;
  std::vector<Key> keys;
  if (cut_edge_count(polytope, exists()) == 0) return keys;
  for (int e = polytope.reference().first[1]; e < polytope.reference().interior(); ++e) {
    const Polytope entity = polytope.entity(e);
    if (entity.shape == Shape::triangle || !vertices_.contains(entity.centre().key)) continue;
    keys.push_back(entity.centre().key);
    for (const Node& node : entity.vertices()) keys.push_back(node.key);
  }
  return keys;
}

Refinement Forest::close() const {
  std::vector<CellRecord> records;
  std::vector<Index> family_of;
  for (const Cell& cell : cells_) {
    if (cut_edge_count(cell.leaf.polytope, exists()) == 0) {
      records.push_back(record_of(cell.leaf));
    } else {
      for (const Polytope& part : transition_cells(cell.leaf.polytope, exists()))
        records.push_back(transition_record(cell.leaf, part));
    }
    family_of.resize(records.size(), cell.family);
  }
  return {mesh_, refined_mesh(mesh_, std::move(records)), families_, std::move(family_of)};
}

void Forest::apply(const Rule& rule, bool repeat) {
  std::vector<Cell> cells;
  cells.reserve(cells_.size());
  for (Cell& cell : cells_) add(std::move(cell), rule, repeat, cells);
  cells_ = std::move(cells);
}

void Forest::add(Cell cell, const Rule& rule, bool repeat, std::vector<Cell>& cells) {
  const Polytopes parts = rule(cell);
  if (parts.empty()) return cells.push_back(std::move(cell));
  const int bisections = is_bisected(cell.leaf.polytope) ? cell.bisections - 1 : 0;
  for (const Polytope& part : parts) {
    publish(part, cell.shared);
    Cell child{child_of(cell.leaf, part), cell.family, cell.shared, bisections, cell.graded_to};
    child.leaf.newest = newest_vertex(cell.leaf.polytope, parts);
    if (repeat)
      add(std::move(child), rule, repeat, cells);
    else
      cells.push_back(std::move(child));
  }
}

void Forest::publish(const Polytope& polytope, bool shared) {
  for (const Node& node : polytope.vertices()) vertices_.insert(node.key, shared);
}

bool Forest::is_bisected(const Polytope& polytope) const {
  return bisect_simplices_ && polytope.reference().is_simplex();
}

bool Forest::must_split(const Cell& cell) {
  const Polytope& polytope = cell.leaf.polytope;
  const auto is_cut = [&](Key a, Key b) { return vertices_.contains(midpoint(a, b)); };
  if (!any_edge(polytope, is_cut)) return false;
  if (is_bisected(polytope) || !any_edge(polytope, std::not_fn(is_cut))) return true;

  const Polytopes surface = surface_tiles(polytope, exists());
  for (const Polytope& tile : surface) publish(tile, cell.shared);  // The centre of a face concerns the cell beyond.
  return std::ranges::any_of(surface, [&](const Polytope& tile) { return any_edge(tile, is_cut); });
}

VertexTest Forest::exists() const {
  return [this](Key key) { return vertices_.contains(key); };
}

}  // namespace lobatto::detail
