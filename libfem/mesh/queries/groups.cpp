#include <fmt/format.h>
#include <fmt/ranges.h>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>
#include <lobatto/parallel/pointwise.hpp>

namespace lobatto {
namespace {

std::string_view kind_of(const Mesh& mesh, int dimension) {
  if (dimension == mesh.dimension()) return "cells";
  if (dimension == mesh.dimension() - 1) return "facets";
  return dimension == 0 ? "vertices" : "edges";
}

/// Collective.
std::vector<int> groups_in_use(const Mesh& mesh) {
  const detail::MeshStore& store = mesh.store();
  std::vector<bool> labels_in_use(store.frame.label_groups.size());
  for (const detail::Label label : store.labels) labels_in_use[label] = true;
  std::vector<int> in_use(mesh.groups().size());
  for (std::size_t label = 0; label < labels_in_use.size(); ++label)
    if (labels_in_use[label])
      for (const int group : store.frame.label_groups[label]) in_use[group] = 1;
  detail::all_reduce(mesh.comm(), std::span(in_use), MPI_MAX);
  return in_use;
}

/// Those of the highest dimensions come first, and a long list is cut short. Collective.
std::string list_groups(const Mesh& mesh) {
  constexpr std::size_t longest = 60;
  const std::vector<int> in_use = groups_in_use(mesh);
  std::vector<std::string> entries;
  for (const bool is_minor : {false, true}) {
    for (std::size_t g = 0; g < in_use.size(); ++g) {
      const Group& group = mesh.groups()[g];
      if ((group.dimension < mesh.dimension() - 1) != is_minor) continue;
      const std::string name = group.name.empty()  ? std::to_string(group.number)
                               : group.number == 0 ? fmt::format("\"{}\"", group.name)
                                                   : fmt::format("\"{}\" = {}", group.name, group.number);
      entries.push_back(fmt::format("{} ({})", name, in_use[g] != 0 ? kind_of(mesh, group.dimension) : "empty"));
    }
  }
  if (entries.empty()) return "it has no groups";
  if (const std::size_t count = entries.size(); count > longest) {
    entries.resize(longest);
    entries.push_back(fmt::format("and {} more, which lobatto mesh lists", count - longest));
  }
  const bool all_empty = std::ranges::count(in_use, 1) == 0;
  return fmt::format("its groups are {}{}", fmt::join(entries, ", "),
                     all_empty ? ". Gmsh leaves them all empty in version 2.2 of .msh if Mesh.SaveAll is set" : "");
}

/// The groups of that name, or else of that number.
std::vector<bool> groups_called(const Mesh& mesh, const std::string& name) {
  const bool named = std::ranges::count(mesh.groups(), name, &Group::name) > 0;
  std::vector<bool> called;
  for (const Group& group : mesh.groups())
    called.push_back(named ? group.name == name : group.number != 0 && std::to_string(group.number) == name);
  if (std::ranges::count(called, true) == 0)
    throw InputError(fmt::format("{} has no group \"{}\"; {}", mesh.store().frame.source, name, list_groups(mesh)));
  return called;
}

/// Sets the entries of a group's entities of one dimension to `value`.
void paint(const Mesh& mesh, const std::string& name, int dimension, bool value, std::vector<bool>& selected) {
  const Index begin = mesh.first_entity(dimension), end = mesh.first_entity(dimension + 1);
  if (name == "*") {
    for (Index e = begin; e < end; ++e)
      if (dimension != mesh.dimension() - 1 || mesh.is_boundary_facet(e)) selected[e] = value;
    return;
  }

  const detail::MeshStore& store = mesh.store();
  const std::vector<bool> called = groups_called(mesh, name);
  std::vector<bool> wanted;
  for (const auto& set : store.frame.label_groups)
    wanted.push_back(
        std::ranges::any_of(set, [&](int g) { return called[g] && mesh.groups()[g].dimension == dimension; }));
  bool found = false;
  for (Index e = begin; e < end; ++e) {
    if (!wanted[store.labels[e]]) continue;
    selected[e] = value;
    found = true;
  }
  if (!detail::any(mesh.comm(), found))
    throw InputError(fmt::format("the group \"{}\" of {} holds no {}; {}", name, store.frame.source,
                                 kind_of(mesh, dimension), list_groups(mesh)));
}

/// Gives the marked entities new labels that stand for the same as their old ones, and returns the first. Collective.
detail::Label relabel(detail::MeshStore& store, const std::vector<bool>& marked) {
  detail::MeshFrame& frame = store.frame;
  const auto first = static_cast<detail::Label>(frame.label_groups.size());
  frame.label_sides.resize(first, -1);
  std::vector<detail::Label> fresh(first);
  for (std::size_t e = 0; e < marked.size(); ++e)
    if (marked[e]) fresh[store.labels[e]] = 1;
  detail::all_reduce(*frame.comm, std::span(fresh), MPI_MAX);
  for (detail::Label label = 0; label < first; ++label) {
    if (fresh[label] == 0) continue;
    fresh[label] = static_cast<detail::Label>(frame.label_groups.size());
    frame.label_groups.push_back(frame.label_groups[label]);
    frame.label_sides.push_back(frame.label_sides[label]);
  }
  for (std::size_t e = 0; e < marked.size(); ++e)
    if (marked[e]) store.labels[e] = fresh[store.labels[e]];
  return first;
}

}  // namespace

std::vector<bool> Mesh::select(const Selection& selection, int dimension) const {
  if (dimension < 0 || dimension > this->dimension())
    throw InputError(
        fmt::format("a mesh of dimension {} has no entities of dimension {}", this->dimension(), dimension));
  std::vector<bool> selected(entity_count());
  for (const std::string& name : selection.groups) paint(*this, name, dimension, true, selected);
  for (const std::string& name : selection.except) paint(*this, name, dimension, false, selected);
  return selected;
}

Mesh Mesh::with_group(const std::string& name, Among among, const std::function<bool(const Point&)>& holds) const {
  const int d = among == Among::cells ? dimension() : dimension() - 1;
  std::vector<bool> marked(entity_count());
  detail::collectively(comm(), [&] {
    const detail::Pointwise pointwise;
    std::vector<std::int8_t> known(first_entity(1), -1);
    const auto holds_at = [&](Index v) {
      if (known[v] < 0) known[v] = holds(position(v)) ? 1 : 0;
      return known[v] == 1;
    };
    for (Index e = first_entity(d); e < first_entity(d + 1); ++e)
      if (among == Among::cells || is_boundary_facet(e) == (among == Among::boundary_facets))
        marked[e] = std::ranges::all_of(entity_vertices(e), holds_at);
  });
  if (!detail::any(comm(), std::ranges::count(marked, true) > 0)) {
    constexpr std::array kinds{"cell", "boundary facet", "interior facet"};
    throw InputError(fmt::format("\"{}\" does not hold at all vertices of any {} of {}; {}", name,
                                 kinds[static_cast<int>(among)], store_->frame.source, list_groups(*this)));
  }
  return with_group(name, d, marked);
}

Mesh Mesh::with_group(const std::string& name, int dimension, const std::vector<bool>& marked) const {
  if (detail::any(comm(), std::ssize(marked) != entity_count() || dimension < 0 || dimension > this->dimension()))
    throw InputError(
        fmt::format("the group \"{}\" needs a dimension of the mesh and a mark for each local entity", name));
  std::vector<int> marks(entity_count());
  for (Index e = first_entity(dimension); e < first_entity(dimension + 1); ++e) marks[e] = marked[e] ? 1 : 0;
  halo().combine(std::span(marks), MPI_MAX);

  const auto store = std::make_shared<detail::MeshStore>(*store_);
  store->frame.groups.push_back({name, 0, dimension});
  detail::add_to_group(*store, static_cast<int>(groups().size()), {marks.begin(), marks.end()});
  return Mesh(store);
}

void detail::add_to_group(MeshStore& store, int group, const std::vector<bool>& marked) {
  for (Label label = relabel(store, marked); label < std::ssize(store.frame.label_groups); ++label)
    store.frame.label_groups[label].push_back(group);
}

void detail::add_to_side(MeshStore& store, int side, const std::vector<bool>& marked) {
  const Label first = relabel(store, marked);
  std::fill(store.frame.label_sides.begin() + first, store.frame.label_sides.end(), side);
}

}  // namespace lobatto
