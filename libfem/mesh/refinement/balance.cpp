// Forest::balance(): the further cuts that let transition cells join a refined cell to its neighbours.
//
// Why it ends. The forest was balanced before the marks were carried out, and would be so again if every cell were
// subdivided n times, for any n. Choose n so that this holds all cuts made so far. A cell that is as deep in each
// direction may then be subdivided, and any other may be cut in a direction in which it lags, without leaving that
// mesh. Subdividing a cell that was halved would leave it: round a vertex, each turn can then ask for one level more.
// So would cutting a cell for a vertex that could hang on it, such as one where two edges cross.
// The cuts that only serve the shapes of thin cells are made once in each direction, so they stay within such a mesh.

#include <algorithm>

#include <lobatto/mesh/refinement/forest.hpp>
#include <lobatto/mesh/refinement/subdivision.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

/// Visits the number and the ends of each edge.
template <class Visit>
void for_each_edge(const Polytope& polytope, Visit visit) {
  const ReferenceCell& reference = polytope.reference();
  for (int e = reference.first[1]; e < reference.first[2]; ++e)
    visit(e, polytope[reference.entities[e].vertices[0]], polytope[reference.entities[e].vertices[1]]);
}

/// The directions in which a cell has an edge that is cut, one that is not, and one with a half that is cut again.
struct EdgeCuts {
  Directions some = 0, whole = 0, twice = 0;

  EdgeCuts(const Polytope& cell, const KeySet& vertices) {
    for_each_edge(cell, [&](int e, const Node& a, const Node& b) {
      const Key middle = midpoint(a.key, b.key);
      const bool is_cut = vertices.contains(middle);
      (is_cut ? some : whole) |= directions_of(cell.shape, e);
      if (is_cut && (vertices.contains(midpoint(a.key, middle)) || vertices.contains(midpoint(middle, b.key))))
        twice |= directions_of(cell.shape, e);
    });
  }
};

/// Whether a cell is cut only in the directions that need it.
bool is_directional(const Forest::Cell& cell) { return cell.is_halved || cell.thinness.through != 0; }

}  // namespace

// Some cuts are needed whatever else is cut, and are made as soon as they are seen. The others depend on what has been
// cut so far, so all cells decide on them at once, when the first kind has come to rest.
void Forest::balance() {
  for (Cell& cell : cells_) {
    cell.thinness = thinness(cell.leaf.polytope);
    cell.balanced = 0;
  }
  for (bool changed = true; changed;) {
    vertices_.synchronise();
    do cut_repeatedly([&](Cell& cell) { return certain_cut(cell); });
    while (vertices_.synchronise());

    if (mesh_.dimension() == 3) join_crossings();
    changed = vertices_.synchronise();
    if (changed) continue;
    cut([&](Cell& cell) {
      const Directions directions = lagging_directions(cell);
      if (directions == 0) return Polytopes();
      changed = true;
      cell.balanced |= directions;
      return cut_across(cell.leaf.polytope, is_directional(cell) ? directions : all_directions);
    });
    changed = any(mesh_.comm(), changed);
  }
}

Polytopes Forest::certain_cut(Cell& cell) {
  const Polytope& polytope = cell.leaf.polytope;
  const EdgeCuts cuts(polytope, vertices_);
  if (cuts.some == 0) return {};
  if (is_bisected(polytope) || (!is_directional(cell) && (cuts.whole == 0 || cuts.twice != 0))) return split(cell);
  if (const Directions through = cuts.some & cell.thinness.through & ~cell.balanced; through != 0) {
    cell.balanced |= through;
    return cut_across(polytope, through);
  }
  if (cell.thinness.axis) repeat_in_both_ends(cell, *cell.thinness.axis);
  // The centre of a face concerns the cell beyond.
  for (int f = polytope.reference().first[2]; f < polytope.reference().interior(); ++f)
    if (const Polytope face = polytope.entity(f); face.shape == Shape::quadrilateral)
      if (EdgeCuts(face, vertices_).whole == 0) vertices_.insert(face.centre().key, cell.shared);
  return {};
}

Directions Forest::lagging_directions(const Cell& cell) const {
  const Polytope& polytope = cell.leaf.polytope;
  const EdgeCuts cuts(polytope, vertices_);
  Directions directions = is_directional(cell) ? cuts.twice | (cuts.some & ~cuts.whole) : 0;
  if (directions != 0 || cuts.some == 0) return directions;

  // Those of the cut edges of a face whose tiles have cut edges themselves.
  const auto is_cut = [&](const Polytope& tile) { return EdgeCuts(tile, vertices_).some != 0; };
  for (int f = polytope.reference().first[2]; f < polytope.reference().interior(); ++f) {
    const Polytope face = polytope.entity(f);
    if (std::ranges::none_of(tiles(face, exists()), is_cut)) continue;
    for_each_edge(face, [&](int, const Node& a, const Node& b) {
      if (vertices_.contains(midpoint(a.key, b.key)))
        directions |= directions_of(polytope.shape, carrier(polytope.shape, a.support | b.support));
    });
  }
  return directions;
}

void Forest::repeat_in_both_ends(const Cell& cell, int axis) {
  const std::array<Polytope, 2> ends = ends_along(cell.leaf.polytope, axis);
  for_each_edge(ends[0], [&](int e, const Node& a, const Node& b) {
    const Key here = midpoint(a.key, b.key), there = ends[1].entity(e).centre().key;
    const Directions directions =
        directions_of(cell.leaf.polytope.shape, carrier(cell.leaf.polytope.shape, a.support | b.support));
    if ((directions & cell.balanced) != 0 || (!vertices_.contains(here) && !vertices_.contains(there))) return;
    vertices_.insert(here, cell.shared);
    vertices_.insert(there, cell.shared);
  });
}

// A quadrilateral may be halved one way on one side, and the other way on the other. The two new edges then cross, and
// only a vertex that hangs on both lets the sides meet. Each edge lies opposite a cut one, whose midpoint is an end of
// the other.
void Forest::join_crossings() {
  struct Span {
    Key middle, across;
    bool shared;
  };
  std::vector<Span> spans;
  KeySet edges(mirror_);
  for (const Cell& cell : cells_) {
    const Polytope& polytope = cell.leaf.polytope;
    for (int f = polytope.reference().first[2]; f < polytope.reference().first[3]; ++f) {
      const std::vector<int>& corners = polytope.reference().entities[f].vertices;
      const auto key = [&](int corner) { return polytope[corners[corner % 4]].key; };
      for (int side = 0; corners.size() == 4 && side < 4; ++side) {
        const Key across = midpoint(key(side), key(side + 1)), middle = midpoint(key(side + 2), key(side + 3));
        if (!vertices_.contains(across) || vertices_.contains(middle)) continue;
        spans.push_back({middle, across, cell.shared});
        edges.insert(edge_name(key(side + 2), key(side + 3)), cell.shared);
      }
    }
  }
  edges.synchronise();
  for (const auto& [middle, across, shared] : spans)
    if (edges.contains(edge_name(across, reflection(across, middle)))) vertices_.insert(middle, shared);
}

}  // namespace lobatto::detail
