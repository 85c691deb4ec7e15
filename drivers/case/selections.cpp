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
  if (!detail::any(mesh.comm(), std::find(both.begin(), both.end(), true) != both.end())) return false;
  mesh = mesh.with_group(name, mesh.dimension(), both);
  return true;
}

}  // namespace

Selection select(const Value& entry, Mesh::Among among, const Formulas& formulas, Mesh& mesh) {
  const Value* on = entry.find("on");
  const Value* where = entry.find("where");
  if ((on == nullptr) == (where == nullptr))
    entry.fail(R"(give either on = "group" or where = "formula", to say where it applies)");
  if (on != nullptr) {
    Selection selection = named_groups(*on);
    blaming(*on, [&] { return mesh.select(selection, mesh.dimension() - (among == Mesh::Among::cells ? 0 : 1)); });
    return selection;
  }
  constexpr std::string_view kinds[] = {"cells", "boundary", "interior facets"};
  const std::string name = fmt::format("{} where {}", kinds[static_cast<int>(among)], where->string());
  const Formula condition = formulas.formula(*where);
  const auto holds = [&](const Point& x) { return std::abs(condition(x)) > 0; };
  if (!has_group(mesh, name)) mesh = blaming(*where, [&] { return mesh.with_group(name, among, holds); });
  return name;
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
