#include <lobatto/mesh/refinement/directions.hpp>

#include <algorithm>

#include <lobatto/mesh/refinement/subdivision.hpp>

namespace lobatto::detail {
namespace {

/// No round ratio of lengths lies near this one, so round-off does not decide.
constexpr double thin_ratio = 3.0137;

std::vector<int> find_edges_along(const ReferenceCell& cell, int axis) {
  std::vector<int> edges;
  for (int e = cell.first[1]; e < cell.first[2]; ++e)
    if (const Point tangent = cell.tangent(e, 0); tangent == identity[axis] || tangent == -identity[axis])
      edges.push_back(e);
  return 2 * std::ssize(edges) == cell.vertex_count() ? edges : std::vector<int>();
}

/// Four prisms of the full height.
Polytopes quarter(const Polytope& prism) {
  const auto [bottom, top] = ends_along(prism, 2);
  const Polytopes below = subdivide(bottom), above = subdivide(top);
  Polytopes parts;
  for (std::size_t i = 0; i < below.size(); ++i) parts.push_back(extrusion(below[i], above[i]));
  return parts;
}

/// The mean length of the edges in the direction of an axis.
double length_along(const Polytope& cell, int axis) {
  double sum = 0, count = 0;
  for (int e = cell.reference().first[1]; e < cell.reference().first[2]; ++e) {
    if ((directions_of(cell.shape, e) >> axis & 1) == 0) continue;
    const std::vector<int>& ends = cell.reference().entities[e].vertices;
    sum += norm(cell[ends[1]].position - cell[ends[0]].position);
    count += 1;
  }
  return sum / count;
}

}  // namespace

const std::vector<int>& edges_along(Shape shape, int axis) {
  static const auto tables = [] {
    std::array<std::array<std::vector<int>, 3>, static_cast<int>(Shape::pyramid) + 1> all;
    for (int s = 0; s < std::ssize(all); ++s)
      for (int a = 0; a < 3; ++a) all[s][a] = find_edges_along(reference_cell(static_cast<Shape>(s)), a);
    return all;
  }();
  return tables[static_cast<int>(shape)][axis];
}

Directions directions_of(Shape shape, int edge) {
  for (int axis = 0; axis < 3; ++axis)
    if (std::ranges::count(edges_along(shape, axis), edge) > 0) return 1U << axis;
  return shape == Shape::prism ? 3 : all_directions;
}

Polytopes cut_across(const Polytope& cell, Directions directions) {
  const int dimension = cell.reference().dimension;
  if (cell.shape == Shape::prism && (directions & 3) != 0) return directions >= 4 ? subdivide(cell) : quarter(cell);
  if (edges_along(cell.shape, dimension - 1).empty() || (~directions & ((1U << dimension) - 1)) == 0)
    return subdivide(cell);
  Polytopes parts{cell};
  for (int axis = 0; axis < dimension; ++axis) {
    if ((directions >> axis & 1) == 0) continue;
    Polytopes halves;
    for (const Polytope& part : parts)
      std::ranges::copy(halve(part, edges_along(cell.shape, axis)[0]), std::back_inserter(halves));
    parts = std::move(halves);
  }
  return parts;
}

Polytopes graded_slices(const Polytope& cell, int axis, int lower_layers, int upper_layers) {
  const ReferenceCell& reference = cell.reference();
  Polytopes slices(lower_layers + upper_layers + 1, cell);
  for (const int edge : edges_along(cell.shape, axis)) {
    int low = reference.entities[edge].vertices[0], high = reference.entities[edge].vertices[1];
    if (reference.vertices[low][axis] > 0) std::swap(low, high);
    Node cut = cell[high];
    for (int k = lower_layers; k > 0; --k)
      slices[k].nodes[low] = slices[k - 1].nodes[high] = cut = between(cell[low], cut, grading_parts);
    cut = cell[low];
    for (int k = lower_layers; k < lower_layers + upper_layers; ++k)
      slices[k].nodes[high] = slices[k + 1].nodes[low] = cut = between(cell[high], cut, grading_parts);
  }
  return slices;
}

std::array<Polytope, 2> ends_along(const Polytope& cell, int axis) {
  const ReferenceCell& reference = cell.reference();
  int facet = reference.first_facet();
  while (reference.entities[facet].normal[axis] > -0.99) ++facet;
  std::array ends{cell.entity(facet), cell.entity(facet)};
  for (int v = 0; const int vertex : reference.entities[facet].vertices) {
    const auto opposite = std::ranges::find(reference.vertices, reference.vertices[vertex] + identity[axis]);
    ends[1].nodes[v++] = cell[static_cast<int>(opposite - reference.vertices.begin())];
  }
  return ends;
}

Thinness thinness(const Polytope& cell) {
  const int dimension = cell.reference().dimension;
  if (dimension == 1 || edges_along(cell.shape, dimension - 1).empty()) return {};
  std::array<double, 3> lengths{};
  for (int axis = 0; axis < dimension; ++axis) lengths[axis] = length_along(cell, axis);
  const auto differ = [&](int a, int b) {
    return std::max(lengths[a], lengths[b]) > thin_ratio * std::min(lengths[a], lengths[b]);
  };
  // A cut in the short side of a quadrilateral gives needles, which approximate as well as it does.
  if (dimension == 2) return {differ(0, 1) ? lengths[0] > lengths[1] ? 1U : 2U : 0U};
  if (!differ(0, 1) && !differ(1, 2) && !differ(2, 0)) return {};
  for (int axis = 2; axis >= 0; --axis)
    if (!differ((axis + 1) % 3, (axis + 2) % 3)) return {1U << axis, axis};
  return {all_directions};
}

}  // namespace lobatto::detail
