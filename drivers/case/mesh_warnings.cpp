// What is valid in a case's mesh and selections, but probably not meant.

#include "case/mesh_warnings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include <lobatto/mesh/geometry/lattice.hpp>
#include <lobatto/mesh/queries/faceting.hpp>
#include <lobatto/mesh/queries/nearest.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/parallel/gather.hpp>
#include <lobatto/parallel/halo.hpp>

#include "case/case_mesh.hpp"
#include "case/selections.hpp"

namespace lobatto::driver {
namespace {

/// Some entities on all ranks: how many, and the least of their centres.
struct Tally {
  GlobalId count = 0;
  Point place;
};

/// Collective.
Tally tally(const Mesh& mesh, const std::vector<bool>& marked) {
  const auto is_before = [](const Point& a, const Point& b) {
    return std::ranges::lexicographical_compare(a.entries, b.entries);
  };
  GlobalId count = 0;
  std::vector<Point> least;
  for (Index e = 0; e < std::ssize(marked); ++e) {
    if (!marked[e] || !mesh.owns(e)) continue;
    ++count;
    if (const Point x = detail::vertex_mean(mesh, e); least.empty() || is_before(x, least[0])) least = {x};
  }
  least = detail::gather_all(mesh.comm(), least);
  return {detail::sum(mesh.comm(), count), least.empty() ? Point{} : std::ranges::min(least, is_before)};
}

/// For each local vertex, whether it belongs to a marked entity on any rank. Collective.
std::vector<int> vertices_of(const Mesh& mesh, const std::vector<bool>& marked) {
  std::vector<int> marks(mesh.entity_count());
  for (Index e = 0; e < mesh.entity_count(); ++e)
    if (marked[e])
      for (const Index v : mesh.entity_vertices(e)) marks[v] = 1;
  mesh.halo().combine(std::span(marks), MPI_MAX);
  return marks;
}

bool holds_inside(const Formula& condition, const Mesh& mesh, Index entity) {
  const Index cell = mesh.entity_cells(entity)[0];
  const ReferenceCell &reference = reference_cell(mesh.cell_shape(cell)),
                      &own = reference_cell(mesh.entity_shape(entity));
  std::vector<Point> points;
  for (const Point& node : detail::lattice(own.shape, 4))
    if (own.excess(node) < -1e-9) points.push_back(reference.embed(detail::local_entity(mesh, cell, entity), node));
  MappedPoints mapped;
  mesh.map(cell, points, mapped);
  return std::ranges::all_of(mapped.positions, [&](const Point& x) { return std::abs(condition(x)) > 0; });
}

/// The selected entities that only bridge others. On a round boundary a condition may well fail inside all facets, but
/// then their vertices belong to none where it holds throughout. Collective.
Tally bridges(const Formula& condition, const Mesh& mesh, const std::vector<bool>& selected) {
  std::vector<bool> throughout(selected.size()), bridging(selected.size());
  detail::collectively(mesh.comm(), [&] {
    for (Index e = 0; e < mesh.entity_count(); ++e)
      throughout[e] = selected[e] && mesh.owns(e) && holds_inside(condition, mesh, e);
  });
  const std::vector<int> is_sound = vertices_of(mesh, throughout);
  for (Index e = 0; e < mesh.entity_count(); ++e)
    bridging[e] = selected[e] && !throughout[e] &&
                  std::ranges::all_of(mesh.entity_vertices(e), [&](Index v) { return is_sound[v] != 0; });
  return tally(mesh, bridging);
}

/// The vertices on the boundary where the condition holds, and whose cells touch no selected entity. Collective.
Tally strays(const Formula& condition, const Mesh& mesh, const std::vector<bool>& selected) {
  const std::vector<int> is_selected = vertices_of(mesh, selected);
  std::vector<bool> near(selected.size()), boundary(selected.size()), stray(selected.size());
  for (Index e = 0; e < mesh.entity_count(); ++e) {
    near[e] = std::ranges::any_of(mesh.entity_vertices(e), [&](Index v) { return is_selected[v] != 0; });
    boundary[e] = mesh.is_boundary_facet(e);
  }
  const std::vector<int> is_near = vertices_of(mesh, near), is_outer = vertices_of(mesh, boundary);
  detail::collectively(mesh.comm(), [&] {
    for (Index v = 0; v < mesh.first_entity(1); ++v)
      stray[v] = is_outer[v] != 0 && is_near[v] == 0 && std::abs(condition(mesh.position(v))) > 0;
  });
  return tally(mesh, stray);
}

std::string counted(GlobalId count, const Mesh& mesh, int dimension) {
  if (dimension == 0) return fmt::format("{} {}", count, count == 1 ? "vertex" : "vertices");
  const int below = mesh.dimension() - dimension;
  return fmt::format("{} {}{}", count, below == 0 ? "cell" : below == 1 ? "facet" : "edge", count == 1 ? "" : "s");
}

void check_where(const Value& where, const Group& group, const Formula& condition, const Mesh& mesh, Console& console) {
  const int d = mesh.dimension();
  const std::vector<bool> selected = mesh.select(group.name, group.dimension);
  if (group.dimension < d - 1)
    console.say(fmt::format("{} holds on no facet, and selects {}", where.place(),
                            counted(tally(mesh, selected).count, mesh, group.dimension)));
  if (group.dimension == 0) return;
  if (const Tally found = bridges(condition, mesh, selected); found.count > 0)
    console.warn(fmt::format(
        "{}: this where also selects {} at whose vertices it holds, though not between them; one is at {}. If that is "
        "not meant, give each part an entry of its own",
        where.place(), counted(found.count, mesh, group.dimension), to_string(found.place, d)));
  if (group.dimension == d || !where.path.starts_with("boundary")) return;
  if (const Tally found = strays(condition, mesh, selected); found.count > 0)
    console.warn(
        fmt::format("{}: this where also holds at {} away from all that it selects; one is at {}. To select those too, "
                    "give them an "
                    "entry of their own",
                    where.place(), counted(found.count, mesh, 0), to_string(found.place, d)));
}

}  // namespace

std::optional<std::string> contact_warning(const Mesh& mesh) {
  const std::optional<Point> place = detail::find_contact(mesh);
  if (!place) return {};
  return fmt::format(
      "two bodies touch near {} and are not joined, so nothing passes between them. They must share their nodes there: "
      "in Gmsh, use BooleanFragments or Coherence",
      to_string(*place, mesh.dimension()));
}

std::optional<std::string> faceting_warning(const Mesh& mesh) {
  const detail::Faceting faceting = detail::find_faceting(mesh);
  if (faceting.empty()) return {};
  const detail::Faceting::Kink& sharpest = faceting.kinks[0];
  return fmt::format(
      "flat facets seem to stand for a round surface: they meet in kinks of up to {:.2g} degrees, as at {}. Stresses "
      "and "
      "gradients there converge to those of the kinks, not of the round part, and the energy is off by about {:.1g}. "
      "Give the CAD file, or mesh at a higher order (gmsh -order 4), or state the surface with [[geometry]]",
      sharpest.angle * 180 / std::numbers::pi, to_string(sharpest.position, mesh.dimension()), faceting.error);
}

void warn_of_mesh(const Value& settings, const Formulas& formulas, const Mesh& mesh, Console& console) {
  for (const std::string_view table : {"region", "boundary", "output"})
    for (const Value* entry : settings.tables(table))
      if (const Value* where = entry->find("where"))
        for (const int group : groups_of(*where, mesh))
          check_where(*where, mesh.groups()[group], formulas.formula(*where), mesh, console);
  if (const auto warning = faceting_warning(mesh)) console.warn(*warning);
}

}  // namespace lobatto::driver
