#include <lobatto/assembly/supports.hpp>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {
namespace {

std::vector<bool> marked_on_any_rank(const Mesh& mesh, std::vector<int> marks) {
  mesh.halo().combine(std::span(marks), MPI_MAX);
  return {marks.begin(), marks.end()};
}

/// A mesh may be graded far below the tolerance towards the axis. So a facet must also run along the axis, and a single
/// vertex, such as the tip of a cone, have no neighbour that is nearer.
std::vector<bool> axis_of(const Mesh& mesh) {
  double width = 0;
  for (Index vertex = 0; vertex < mesh.first_entity(1); ++vertex) width = std::max(width, mesh.position(vertex)[0]);
  const double tolerance = std::min(2e-7 * mesh.diameter(), 1e-4 * max(mesh.comm(), width));
  const auto is_near = [&](Index vertex) { return std::abs(mesh.position(vertex)[0]) <= tolerance; };

  std::vector<int> marks(mesh.entity_count());
  for (Index vertex = 0; vertex < mesh.first_entity(1); ++vertex) {
    if (!mesh.owns(vertex) || !is_near(vertex)) continue;
    marks[vertex] = 1;
    for (const Index cell : mesh.entity_cells(vertex))
      for (const Index other : mesh.entity_vertices(mesh.entity_of(cell)))
        if (mesh.position(other)[0] < mesh.position(vertex)[0]) marks[vertex] = 0;
  }
  for (Index facet = mesh.first_entity(1); facet < mesh.first_entity(2); ++facet) {
    const auto ends = mesh.entity_vertices(facet);
    const Point along = mesh.position(ends[1]) - mesh.position(ends[0]);
    if (!mesh.is_boundary_facet(facet) || !std::ranges::all_of(ends, is_near)) continue;
    const Index cell = mesh.entity_cells(facet)[0];
    const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
    const auto entities = mesh.cell_entities(cell);
    const Point middle =
        reference.embed(static_cast<int>(std::ranges::find(entities, facet) - entities.begin()), {0.5});
    MappedPoints mapped;  // The facet may be an arc from the axis to the axis.
    mesh.map(cell, {&middle, 1}, mapped);
    if (std::abs(along[0]) < 1e-2 * std::abs(along[1]) && mapped.positions[0][0] <= tolerance) marks[facet] = 1;
  }
  return marked_on_any_rank(mesh, std::move(marks));
}

std::vector<bool> group_below(const Mesh& mesh, const std::string& name) {
  if (name == on_axis) return axis_of(mesh);
  const bool named = std::ranges::count(mesh.groups(), name, &Group::name) > 0;
  std::vector<bool> selected(mesh.entity_count());
  bool found = false;
  for (int d = mesh.dimension() - 1; d >= 0 && (named || !found); --d) {
    const auto is_meant = [&](const Group& group) {
      return group.dimension == d && (named ? group.name : std::to_string(group.number)) == name;
    };
    if (std::ranges::none_of(mesh.groups(), is_meant)) continue;
    try {
      const std::vector<bool> part = mesh.select(name, d);
      for (Index e = mesh.first_entity(d); e < mesh.first_entity(d + 1); ++e) selected[e] = part[e];
      found = true;
    } catch (const InputError&) {
      if (!named) throw;  // Of the groups with one name, a file may leave some empty.
    }
  }
  return found ? selected : mesh.select(name, mesh.dimension() - 1);
}

}  // namespace

std::vector<bool> select_below(const Mesh& mesh, const Selection& selection) {
  std::vector<bool> selected(mesh.entity_count());
  const auto paint = [&](const std::string& name, bool value) {
    const std::vector<bool> group = group_below(mesh, name);
    for (Index e = 0; e < mesh.first_entity(mesh.dimension()); ++e)
      if (group[e]) selected[e] = value;
  };
  for (const std::string& name : selection.groups) paint(name, true);
  for (const std::string& name : selection.except) paint(name, false);
  return selected;
}

int highest_dimension(const Mesh& mesh, const std::vector<bool>& marked) {
  int highest = -1;
  for (int d = 0; d <= mesh.dimension(); ++d)
    for (Index e = mesh.first_entity(d); highest < d && e < mesh.first_entity(d + 1); ++e)
      if (marked[e]) highest = d;
  return max(mesh.comm(), highest);
}

std::vector<bool> closure_of(const Mesh& mesh, const std::vector<bool>& marked, int lowest, int highest) {
  std::vector<int> marks(mesh.entity_count());
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const auto entities = mesh.cell_entities(cell);
    const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
    for (int e = reference.first[lowest]; e < reference.first[std::min(highest, mesh.dimension()) + 1]; ++e)
      if (marked[entities[e]])
        for (const int part : reference.entities[e].closure) marks[entities[part]] = 1;
  }
  return marked_on_any_rank(mesh, std::move(marks));
}

bool has_interior_facets(const Mesh& mesh, const std::vector<bool>& marked) {
  bool inside = false;
  for (Index e = mesh.first_entity(mesh.dimension() - 1); e < mesh.first_entity(mesh.dimension()); ++e)
    inside = inside || (marked[e] && !mesh.is_boundary_facet(e));
  return any(mesh.comm(), inside);
}

bool has_concentrated_supports(const Problem& problem, const Mesh& mesh) {
  return std::ranges::any_of(problem.prescriptions(), [&](const Problem::Prescription& prescription) {
    const std::vector<bool> selected = select_below(mesh, prescription.on);
    const std::vector<bool> covered = closure_of(mesh, selected, mesh.dimension() - 1);
    bool found = false;
    for (Index e = 0; e < mesh.first_entity(mesh.dimension() - 1); ++e) found = found || (selected[e] && !covered[e]);
    return any(mesh.comm(), found);
  });
}

}  // namespace lobatto::detail
