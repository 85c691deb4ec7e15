#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include <lobatto/io/vtk_xml.hpp>
#include <lobatto/parallel/gather.hpp>

#include "report/figures.hpp"
#include "report/lattice.hpp"
#include "report/numbers.hpp"
#include "report/overlay.hpp"
#include "report/picture.hpp"

namespace lobatto::driver {
namespace {

constexpr int unconditioned = 1;  ///< The label of the rest of the body. Those of the conditions follow it.
constexpr std::size_t most_singular_edges = 2000;

/// A point at which a condition acts.
struct Site {
  Point position;
  Point normal;  ///< Zero unless it is on a facet.
};

struct Arrow {
  Point at, along;
  bool pushes = false;
};

/// Keeps, in each box of a grid, the site that is nearest to the box's centre.
std::vector<Site> thinned(const std::vector<Site>& sites, double spacing) {
  std::map<std::array<double, 3>, std::pair<double, Site>> nearest;
  for (const Site& site : sites) {
    const Point x = site.position / spacing;
    const std::array box{std::round(x[0]), std::round(x[1]), std::round(x[2])};
    const double distance = norm(x - Point{box[0], box[1], box[2]});
    const auto [entry, is_new] = nearest.try_emplace(box, distance, site);
    if (!is_new && distance < entry->second.first) entry->second = {distance, site};
  }
  std::vector<Site> kept;
  for (const auto& entry : nearest) kept.push_back(entry.second.second);
  return kept;
}

/// Sites from those of all ranks, no two of which are nearer than `spacing`. Collective.
std::vector<Site> spread(MPI_Comm comm, const std::vector<Site>& sites, double spacing) {
  std::vector<Site> kept;
  for (const Site& site : thinned(detail::gather_all(comm, thinned(sites, spacing / 4)), spacing / 4)) {
    const auto is_near = [&](const Site& other) { return norm(other.position - site.position) < spacing; };
    if (std::none_of(kept.rbegin(), kept.rend(), is_near)) kept.push_back(site);
  }
  return kept;
}

/// The sum of the loads of a [[boundary]] entry at each site, scaled to a greatest length of 1.
std::vector<Arrow> arrows_of(const Value& entry, const Formulas& formulas, const std::vector<Site>& sites) {
  std::vector<Arrow> arrows;
  for (const Site& site : sites) arrows.push_back({site.position});
  const auto add = [&](const Value& value, const std::function<Point(const Site&)>& direction) {
    if (value.is("exact")) return;
    const Formula size = formulas.formula(value, true);
    for (std::size_t i = 0; i < sites.size(); ++i)
      arrows[i].along += size(sites[i].position, sites[i].normal) * direction(sites[i]);
  };
  for (const std::string_view key : {"traction", "force"})
    if (const Value* vector = entry.find(key))
      for (int axis = 0; axis < std::ssize(vector->items); ++axis)
        add(vector->items[axis], [axis](const Site&) { return identity[axis]; });
  if (const Value* pressure = entry.find("pressure")) add(*pressure, [](const Site& site) { return -site.normal; });

  double longest = 0;
  for (const Arrow& arrow : arrows)
    if (std::isfinite(norm(arrow.along))) longest = std::max(longest, norm(arrow.along));
  for (std::size_t i = 0; i < sites.size(); ++i) {
    arrows[i].along = arrows[i].along / longest;
    arrows[i].pushes = dot(arrows[i].along, sites[i].normal) < -1e-3;
  }
  return arrows;
}

class Conditions {
 public:
  Conditions(const Case& model, const Surface& surface)
      : model_(model), surface_(surface), mesh_(surface.space.mesh()), labels_(mesh_.entity_count(), unconditioned) {
    scene_.label = [this](const Surface::Triangle& t) { return labels_[mesh_.cell_entities(t.cell)[t.entity]]; };
    const std::vector<const Value*> entries = model.settings->tables("boundary");
    for (int i = 0; i < std::min<int>(std::ssize(entries), Scene::most_labels - unconditioned); ++i) {
      std::vector<Condition> parts;
      for (const Condition& condition : model.conditions)
        if (condition.boundary == i) parts.push_back(condition);
      if (!parts.empty()) add(*entries[i], parts);
    }
  }

  std::string draw(const std::vector<detail::SingularPlace>& singularities) const {
    std::string views;
    for (const bool from_behind : sides_of(surface_)) {
      const Raster raster = rasterize(surface_, Camera::on(surface_, from_behind), scene_);
      std::string marks = singular_marks(raster, singularities);
      for (const Arrow& arrow : arrows_) marks += arrow_mark(raster, arrow.at, arrow.along, arrow.pushes);
      views += view(raster, look_, marks);
    }
    std::string below = legend_ + body_loads();
    if (!singularities.empty())
      below += "<p class=\"note\">" + swatch({200, 20, 160}) + "singular places, numbered as in their table</p>\n";
    if (mesh_.dimension() == 3) {
      const auto [low, high] = bounds_of(surface_);
      below += note(fmt::format("The body reaches from {} to {}.", rough_place(low, mesh_), rough_place(high, mesh_)));
    }
    const bool elastic = std::holds_alternative<Elasticity>(model_.physics);
    return figure(elastic ? "Supports and loads" : "Boundary conditions", views, below);
  }

 private:
  /// One [[boundary]] entry, with a condition for each of its groups. Collective.
  void add(const Value& entry, const std::vector<Condition>& parts) {
    add_to_legend(parts[0], entry);
    std::vector<Site> sites;
    for (const Condition& part : parts) std::ranges::copy(paint(part), std::back_inserter(sites));
    if (!parts[0].loads || !std::holds_alternative<Elasticity>(model_.physics)) return;
    const double spacing = mesh_.diameter() / (mesh_.dimension() == 3 ? 14 : 28);
    std::ranges::copy(arrows_of(entry, model_.formulas, spread(mesh_.comm(), sites, spacing)),
                      std::back_inserter(arrows_));
  }

  /// Supports are cool and loads are warm.
  void add_to_legend(const Condition& condition, const Value& entry) {
    static const Palette cool{{45, 110, 210}, {70, 195, 215}, {125, 95, 200}, {55, 165, 115}, {150, 185, 245}};
    static const Palette warm{{245, 130, 60}, {245, 200, 60}, {225, 80, 80}, {185, 135, 85}, {250, 170, 170}};
    look_.colours.push_back(condition.supports ? cool[supports_++ % cool.size()] : warm[loads_++ % warm.size()]);
    const Value* on = entry.find("on");
    const std::string where = on != nullptr ? "on " + on->written() : "where " + entry.at("where").written();
    legend_ += fmt::format("<p class=\"note\">{}{}</p>\n", swatch(look_.colours.back()),
                           detail::escape_markup(abridged(condition.label) + ' ' + abridged(where)));
  }

  /// Gives the condition's entities the latest colour, and returns points on them. Collective.
  std::vector<Site> paint(const Condition& condition) {
    const int label = static_cast<int>(look_.colours.size());
    const std::vector<bool> selected = mesh_.select(condition.on, condition.dimension);
    std::vector<Site> sites;
    MappedPoints mapped;
    for (Index cell = 0; cell < mesh_.owned_cell_count(); ++cell) {
      const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
      for (int e = reference.first[condition.dimension]; e < reference.first[condition.dimension + 1]; ++e) {
        const Index entity = mesh_.cell_entities(cell)[e];
        if (!selected[entity]) continue;
        labels_[entity] = label;
        mesh_.map(cell, lattice(reference.shape, e, steps_across(mesh_, cell, e, 100, 60)), mapped);
        const std::vector<Point>& x = mapped.positions;
        for (std::size_t q = 0; q < x.size(); ++q) {
          sites.push_back({x[q], normal_of(reference.shape, e, mapped.jacobians[q])});
          if (condition.dimension == 0 || (condition.dimension == 1 && q > 0))
            scene_.strokes.push_back({x[q - condition.dimension], x[q], label});
        }
      }
    }
    return sites;
  }

  std::string body_loads() const {
    std::vector<const Value*> tables = model_.settings->tables("region");
    tables.insert(tables.begin(), &model_.settings->at("physics"));
    std::string notes;
    for (const Value* table : tables)
      for (const std::string_view key : {"source", "body_force", "temperature"})
        if (const Value* load = table->find(key)) notes += note(load->path + " = " + abridged(load->written()));
    return notes;
  }

  static std::string singular_marks(const Raster& raster, const std::vector<detail::SingularPlace>& places) {
    std::string marks;
    std::size_t edges = 0;
    for (const detail::SingularPlace& place : places)
      for (const auto& [from, to] : place.edges)
        if (++edges <= most_singular_edges) marks += line_mark(raster, from, to, "singular");
    for (std::size_t i = 0; i < std::min(places.size(), most_singular_places); ++i)
      if (raster.shows(places[i].at)) marks += point_mark(raster, places[i].at, "singular", std::to_string(i + 1));
    return marks;
  }

  const Case& model_;
  const Surface& surface_;
  const Mesh& mesh_;
  std::vector<int> labels_;  ///< By entity.
  Scene scene_;
  Look look_{"the body, coloured by its boundary conditions", {{226, 230, 235}}, unconditioned, 0.12};
  std::vector<Arrow> arrows_;
  std::string legend_;
  std::size_t supports_ = 0, loads_ = 0;
};

}  // namespace

std::string conditions_figure(const Case& model, const Record& record, const Surface& surface) {
  return Conditions(model, surface).draw(record.singularities);
}

}  // namespace lobatto::driver
