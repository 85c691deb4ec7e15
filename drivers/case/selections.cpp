#include "case/selections.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/parallel/communicator.hpp>

namespace lobatto::driver {
namespace {

Selection named_groups(const Value& on) {
  const auto name = [](const Value& group) {
    if (group.kind != Value::Kind::number && group.kind != Value::Kind::text)
      group.expected("a group's name or number");
    return group.kind == Value::Kind::text ? group.text : group.written();
  };
  if (on.kind != Value::Kind::list) return name(on);
  if (on.items.empty()) on.expected("at least one group");
  Selection selection;
  selection.groups.resize(on.items.size());
  std::transform(on.items.begin(), on.items.end(), selection.groups.begin(), name);
  return selection;
}

bool has_group(const Mesh& mesh, const std::string& name) {
  return std::any_of(mesh.groups().begin(), mesh.groups().end(),
                     [&](const Group& group) { return group.name == name; });
}

/// What a `where` may select. The first three are those of Mesh::Among.
enum class Kind { cells, boundary_facets, interior_facets, edges, vertices };

/// Stored meshes hold these names.
std::string group_name(Kind kind, const Value& where) {
  constexpr std::string_view words[] = {"cells", "boundary", "interior facets", "edges", "vertices"};
  return fmt::format("{} where {}", words[static_cast<int>(kind)], where.string());
}

void require_on_or_where(const Value& entry) {
  if ((entry.find("on") == nullptr) == (entry.find("where") == nullptr))
    entry.fail(R"(give either on = "group" or where = "formula", to say where it applies)");
}

bool marks_any(const Mesh& mesh, const std::vector<bool>& marked) {
  return detail::any(mesh.comm(), std::ranges::count(marked, true) > 0);
}

/// A file may declare a group and put nothing in it.
bool holds_entities(const Mesh& mesh, const std::string& name, int dimension) {
  try {
    return marks_any(mesh, mesh.select(name, dimension));
  } catch (const InputError&) {
    return false;
  }
}

/// The dimensions below the mesh's that a name or number stands for. If there are none, that of the facets.
std::vector<int> dimensions_of(const Mesh& mesh, const std::string& name) {
  const bool named = has_group(mesh, name);
  std::vector<int> dimensions;
  for (int d = mesh.dimension() - 1; d >= 0; --d) {
    const auto is_meant = [&](const Group& group) {
      return group.dimension == d && (named ? group.name : std::to_string(group.number)) == name;
    };
    if (std::ranges::none_of(mesh.groups(), is_meant)) continue;
    if (!named) return {d};
    if (holds_entities(mesh, name, d)) dimensions.push_back(d);
  }
  if (dimensions.empty()) dimensions.push_back(mesh.dimension() - 1);
  return dimensions;
}

Places places_on(const Value& on, const Mesh& mesh) {
  Places places;
  for (const std::string& name : named_groups(on).groups) {
    for (const int d : dimensions_of(mesh, name)) {
      const std::vector<bool> selected = blaming(on, [&] { return mesh.select(name, d); });
      if (auto& selection = places.of_dimension[d]) {
        selection->groups.push_back(name);
      } else {
        selection = name;
      }
      if (d < mesh.dimension() - 1) continue;
      for (Index e = mesh.first_entity(d); e < mesh.first_entity(d + 1); ++e)
        places.has_interior_facets = places.has_interior_facets || (selected[e] && !mesh.is_boundary_facet(e));
    }
  }
  places.has_interior_facets = detail::any(mesh.comm(), places.has_interior_facets);
  return places;
}

/// Nothing if the condition holds at no vertex.
std::optional<Places> places_where(const Value& where, const Formula& condition, Mesh& mesh) {
  std::vector<bool> holds(mesh.first_entity(1));
  detail::collectively(mesh.comm(), [&] {
    for (Index v = 0; v < std::ssize(holds); ++v) holds[v] = std::abs(condition(mesh.position(v))) > 0;
  });
  const int facets = mesh.dimension() - 1;
  for (const auto& [kind, d] : {std::pair(Kind::boundary_facets, facets), std::pair(Kind::interior_facets, facets),
                                std::pair(Kind::edges, std::min(1, facets)), std::pair(Kind::vertices, 0)}) {
    std::vector<bool> marked(mesh.entity_count());
    for (Index e = mesh.first_entity(d); e < mesh.first_entity(d + 1); ++e)
      marked[e] = (kind != Kind::boundary_facets || mesh.is_boundary_facet(e)) &&
                  std::ranges::all_of(mesh.entity_vertices(e), [&](Index v) { return holds[v]; });
    if (!marks_any(mesh, marked)) continue;
    const std::string name = group_name(kind, where);
    if (!has_group(mesh, name)) mesh = mesh.with_group(name, d, marked);
    Places places{.has_interior_facets = kind == Kind::interior_facets};
    places.of_dimension[d] = name;
    return places;
  }
  return {};
}

/// Whether `later` gives every coefficient that the regions among `layers` give.
bool hides(const Value& later, const Layers& layers) {
  for (std::size_t i = 1; i < layers.tables.size(); ++i)
    for (const Value& item : layers.tables[i]->items)
      if (item.key != "on" && item.key != "where" && later.find(item.key) == nullptr) return false;
  return true;
}

/// Adds the cells that are in both selections to the mesh as a group, unless there are none.
bool add_overlap(const std::string& name, const Selection& a, const Selection& b, Mesh& mesh) {
  std::vector<bool> both = mesh.select(a, mesh.dimension());
  const std::vector<bool> second = mesh.select(b, mesh.dimension());
  for (std::size_t entity = 0; entity < both.size(); ++entity) both[entity] = both[entity] && second[entity];
  if (!marks_any(mesh, both)) return false;
  mesh = mesh.with_group(name, mesh.dimension(), both);
  return true;
}

}  // namespace

Selection select(const Value& entry, Mesh::Among among, const Formulas& formulas, Mesh& mesh) {
  require_on_or_where(entry);
  if (const Value* on = entry.find("on")) {
    Selection selection = named_groups(*on);
    blaming(*on, [&] { return mesh.select(selection, mesh.dimension() - (among == Mesh::Among::cells ? 0 : 1)); });
    return selection;
  }
  const Value* where = entry.find("where");
  const std::string name = group_name(static_cast<Kind>(among), *where);
  const Formula condition = formulas.formula(*where);
  const auto holds = [&](const Point& x) { return std::abs(condition(x)) > 0; };
  if (!has_group(mesh, name)) mesh = blaming(*where, [&] { return mesh.with_group(name, among, holds); });
  return name;
}

Places select_places(const Value& entry, const Formulas& formulas, Mesh& mesh) {
  require_on_or_where(entry);
  if (const Value* on = entry.find("on")) return places_on(*on, mesh);
  const Value& where = entry.at("where");
  const Formula condition = formulas.formula(where);
  if (auto places = blaming(where, [&] { return places_where(where, condition, mesh); })) return *places;
  Places places;
  places.of_dimension[mesh.dimension() - 1] = select(entry, Mesh::Among::boundary_facets, formulas, mesh);  // Refuses.
  return places;
}

std::vector<int> groups_of(const Value& where, const Mesh& mesh) {
  std::vector<int> groups;
  for (const Kind kind : {Kind::cells, Kind::boundary_facets, Kind::interior_facets, Kind::edges, Kind::vertices}) {
    const auto group = std::ranges::find(mesh.groups(), group_name(kind, where), &Group::name);
    if (group != mesh.groups().end()) groups.push_back(static_cast<int>(group - mesh.groups().begin()));
  }
  return groups;
}

bool names_cells(const Value& entry, const Mesh& mesh) {
  const Value* on = entry.find("on");
  if (on == nullptr) return false;
  const std::string name = named_groups(*on).groups[0];
  const auto exists = [&](int dimension) {
    return std::any_of(mesh.groups().begin(), mesh.groups().end(), [&](const Group& group) {
      return group.dimension == dimension && (group.name == name || std::to_string(group.number) == name);
    });
  };
  return exists(mesh.dimension()) && !exists(mesh.dimension() - 1);
}

const Value* Layers::find(std::string_view key) const {
  for (auto table = tables.rbegin(); table != tables.rend(); ++table)
    if (const Value* value = (*table)->find(key)) return value;
  return nullptr;
}

std::vector<Layers> select_regions(const Value& settings, const Formulas& formulas, Mesh& mesh) {
  std::vector<Layers> regions;
  for (const Value* entry : settings.tables("region")) {
    const Selection on = select(*entry, Mesh::Among::cells, formulas, mesh);
    const std::size_t earlier = regions.size();
    regions.push_back({on, {&settings.at("physics"), entry}});
    for (std::size_t i = 0; i < earlier; ++i) {
      Layers overlap{fmt::format("overlap {}", regions.size()), regions[i].tables};
      if (hides(*entry, overlap) || !add_overlap(overlap.on.groups[0], regions[i].on, on, mesh)) continue;
      overlap.tables.push_back(entry);
      regions.push_back(std::move(overlap));
    }
  }
  return regions;
}

}  // namespace lobatto::driver
