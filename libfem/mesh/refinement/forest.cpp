#include <lobatto/mesh/refinement/forest.hpp>

#include <algorithm>
#include <unordered_map>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/refinement/collisions.hpp>
#include <lobatto/mesh/refinement/lineage.hpp>
#include <lobatto/mesh/refinement/subdivision.hpp>
#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/stop.hpp>

namespace lobatto::detail {
namespace {

/// Far more cuts than one refinement makes in one cell.
constexpr int most_generations = 100;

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

}  // namespace

Forest::Forest(const Mesh& mesh, const std::function<Wish(Index)>& wish, bool remembers)
    : mesh_(mesh),
      families_(families_of(mesh)),
      merged_(families_.size()),
      remembers_(remembers),
      mirror_(mesh),
      vertices_(mirror_) {
  if (mesh.has_side_nodes())
    throw InputError("cannot refine single cells of a mesh with side nodes; use split_side_nodes() first");
  collectively(mesh.comm(), [&] {
    for (const std::vector<Index>& family : families_) {
      Cell cell{family.size() == 1 ? leaf_of(mesh, family[0]) : parent_of(mesh, family),
                static_cast<Index>(cells_.size())};
      for (const Index member : family) {
        cell.shared = cell.shared || touches_ghost(mesh, member);
        cell.wish.bisections = std::max(cell.wish.bisections, wish(member).bisections);
      }
      if (family.size() == 1) cell.wish = wish(family[0]);
      cells_.push_back(std::move(cell));
    }
  });
  if (mesh.dimension() == 3) keep_joints();
  if (any(mesh.comm(), std::ranges::any_of(cells_, [](const Cell& cell) { return cell.wish.merges; }))) merge();
  collectively(mesh.comm(), [&] {
    for (const Cell& cell : cells_) publish(cell);
  });
  const auto is_simplex = [](const Cell& cell) { return cell.leaf.polytope.reference().is_simplex(); };
  bisect_simplices_ =
      mesh.dimension() < 3 || (!is_periodic(mesh) && all(mesh.comm(), std::ranges::all_of(cells_, is_simplex)));
}

// Some cut edges are cut in transition cells alone. They stay so, since the cells on a face may meet only through them.
void Forest::keep_joints() {
  if (all(mesh_.comm(), std::ssize(cells_) == mesh_.owned_cell_count())) return;
  KeySet corners(mirror_);
  for (const Cell& cell : cells_)
    for (const Node& node : cell.leaf.polytope.vertices()) corners.insert(node.key, cell.shared);
  corners.synchronise();
  for (const Cell& cell : cells_) {
    const Polytope& parent = cell.leaf.polytope;
    for (const Index member : families_[cell.family]) {
      for (const Index vertex : mesh_.entity_vertices(mesh_.entity_of(member))) {
        const Key key = key_of(mesh_.vertex_id(vertex));
        for (int e = parent.reference().first[1]; !corners.contains(key) && e < parent.reference().first[2]; ++e)
          if (parent.entity(e).centre().key == key) vertices_.insert(key, cell.shared);
      }
    }
  }
}

Polytopes Forest::split(const Cell& cell) const {
  const Polytope& polytope = cell.leaf.polytope;
  return is_bisected(polytope) ? bisect(polytope, refinement_edge(cell.leaf)) : subdivide(polytope);
}

void Forest::split_marked() {
  cut_repeatedly([&](const Cell& cell) {
    if (cell.wish.bisections <= 0) return Polytopes();
    return is_bisected(cell.leaf.polytope) ? split(cell) : cut_across(cell.leaf.polytope, cell.wish.directions);
  });
}

Refinement Forest::close() const {
  std::vector<CellRecord> records;
  std::vector<Index> family_of;
  for (const Cell& cell : cells_) {
    if (cut_edge_count(cell.leaf.polytope, exists()) == 0) {
      records.push_back(record_of(cell.leaf));
    } else {
      add_transition_records(cell.leaf, transition_cells(cell.leaf.polytope, exists()), records);
    }
    family_of.resize(records.size(), cell.family);
  }
  return {mesh_, refined_mesh(mirror_, std::move(records)), families_, std::move(family_of), merged_};
}

void Forest::cut(const Rule& rule) {
  collectively(mesh_.comm(), [&] {
    std::vector<Polytopes> parts;
    parts.reserve(cells_.size());
    for (Cell& cell : cells_) parts.push_back(rule(cell));
    std::vector<Cell> cells;
    cells.reserve(cells_.size());
    for (std::size_t i = 0; i < cells_.size(); ++i) {
      if (parts[i].empty())
        cells.push_back(std::move(cells_[i]));
      else
        std::ranges::move(children(cells_[i], parts[i]), std::back_inserter(cells));
    }
    cells_ = std::move(cells);
  });
}

void Forest::cut_repeatedly(const Rule& rule) {
  collectively(mesh_.comm(), [&] {
    std::vector<Cell> cells;
    cells.reserve(cells_.size());
    for (Cell& cell : cells_) add(std::move(cell), rule, cells);
    cells_ = std::move(cells);
  });
}

void Forest::add(Cell cell, const Rule& rule, std::vector<Cell>& cells) {
  const Polytopes parts = rule(cell);
  if (parts.empty()) return cells.push_back(std::move(cell));
  for (Cell& child : children(cell, parts)) add(std::move(child), rule, cells);
}

std::vector<Forest::Cell> Forest::children(const Cell& cell, const Polytopes& parts) {
  heed_stop();
  if (cell.generation == most_generations)
    throw NumericalError(
        "refinement cuts one cell without end; this is a fault in Lobatto, so please report it, with the case");
  const Polytope& polytope = cell.leaf.polytope;
  const bool is_halved = !polytope.reference().is_simplex() && std::ssize(parts) < 1 << mesh_.dimension();
  mirror_.follow(cell.leaf, parts);
  std::vector<Cell> result(parts.size(), cell);
  for (std::size_t i = 0; i < parts.size(); ++i) {
    Cell& child = result[i];
    child.leaf = child_of(cell.leaf, parts[i]);
    child.leaf.newest = newest_vertex(polytope, parts);
    if (remembers_) child.leaf.lineage = lineage_of(cell.leaf, parts, i);
    child.wish = {is_bisected(polytope) ? cell.wish.bisections - 1 : 0};
    child.is_halved = cell.is_halved || is_halved;
    ++child.generation;
    publish(child);
  }
  return result;
}

void Forest::publish(const Cell& cell) {
  for (const Node& node : cell.leaf.polytope.vertices()) vertices_.insert(node.key, cell.shared);
  mirror_.add(cell.leaf);
}

bool Forest::is_bisected(const Polytope& polytope) const {
  return bisect_simplices_ && polytope.reference().is_simplex();
}

VertexTest Forest::exists() const {
  return [this](Key key) { return vertices_.contains(key); };
}

}  // namespace lobatto::detail
