// Forest::balance(): the further cuts that let transition cells join a refined cell to its neighbours.
//
// Why it ends. The forest was balanced before the marks were carried out, and would be so again if every cell were
// subdivided n times, for any n. Choose n so that this holds all cuts made so far. A cell that is as deep in each
// direction may then be subdivided, and any other may be cut in a direction in which it lags, without leaving that
// mesh. Subdividing a cell that was halved would leave it: round a vertex, each turn can then ask for one level more.

#include <algorithm>

#include <lobatto/mesh/refinement/forest.hpp>
#include <lobatto/mesh/refinement/subdivision.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

/// The cuts that only serve the shapes lie outside the argument above, so they are limited to the first generations.
constexpr int shaping_generations = 12;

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
  for (Cell& cell : cells_) cell.thinness = thinness(cell.leaf.polytope);
  for (bool changed = true; changed;) {
    vertices_.synchronise();
    do cut_repeatedly([&](const Cell& cell) { return certain_cut(cell); });
    while (vertices_.synchronise());

    join_crossings();
    joints_.synchronise();
    changed = false;
    cut([&](const Cell& cell) {
      const Directions directions = lagging_directions(cell);
      if (directions == 0) return Polytopes();
      changed = true;
      return cut_across(cell.leaf.polytope, is_directional(cell) ? directions : all_directions);
    });
    changed = any(mesh_.comm(), changed);
  }
}

Polytopes Forest::certain_cut(const Cell& cell) {
  const Polytope& polytope = cell.leaf.polytope;
  const EdgeCuts cuts(polytope, vertices_);
  if (cuts.some == 0) return {};
  if (is_bisected(polytope) || (!is_directional(cell) && (cuts.whole == 0 || cuts.twice != 0))) return split(cell);
  if (cell.generation < shaping_generations) {
    if (const Directions through = cuts.some & cell.thinness.through; through != 0)
      return cut_across(polytope, through);
    if (cell.thinness.axis) repeat_in_both_ends(cell, *cell.thinness.axis);
  }
  // The centre of a face concerns the cell beyond.
  for (int f = polytope.reference().first[2]; f < polytope.reference().interior(); ++f)
    if (const Polytope face = polytope.entity(f); face.shape == Shape::quadrilateral)
      if (EdgeCuts(face, vertices_).whole == 0) vertices_.insert(face.centre().key, cell.shared);
  return {};
}

Directions Forest::lagging_directions(const Cell& cell) const {
  const Polytope& polytope = cell.leaf.polytope;
  const EdgeCuts cuts(polytope, vertices_);
  Directions directions = joints_.empty() ? 0 : EdgeCuts(polytope, joints_).some;
  if (is_directional(cell)) directions |= cuts.twice | (cuts.some & ~cuts.whole);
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
    if (!vertices_.contains(here) && !vertices_.contains(there)) return;
    vertices_.insert(here, cell.shared);
    vertices_.insert(there, cell.shared);
  });
}

void Forest::note_crossings(const Cell& cell, const Polytopes& parts) {
  const Polytope& polytope = cell.leaf.polytope;
  const auto is_made = [&](Key key) {
    return std::ranges::any_of(parts, [&](const Polytope& part) { return part.has(key); });
  };
  for (int f = polytope.reference().first[2]; f < polytope.reference().first[3]; ++f) {
    const Polytope face = polytope.entity(f);
    if (face.shape != Shape::quadrilateral) continue;
    const auto middle = [&](int side) { return midpoint(face[side].key, face[(side + 1) % 4].key); };
    for (const int side : {0, 1})
      if (is_made(middle(side)) && !is_made(middle(side + 1)))
        crossings_.push_back({middle(side + 1), middle((side + 3) % 4), cell.shared});
  }
}

void Forest::join_crossings() {
  for (const Crossing& crossing : crossings_)
    if (vertices_.contains(crossing.from) && vertices_.contains(crossing.to))
      joints_.insert(midpoint(crossing.from, crossing.to), crossing.shared);
}

}  // namespace lobatto::detail
