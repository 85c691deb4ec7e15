#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "report/figures.hpp"
#include "report/numbers.hpp"
#include "report/overlay.hpp"
#include "report/picture.hpp"

namespace lobatto::driver {
namespace {

constexpr int bands = 21;  ///< Odd, so that the zero of a mode lies inside one.
constexpr int most_modes = 6;

/// One field, on one scale of colours in all its views.
struct Shown {
  struct Mark {
    Point at;
    std::string_view kind, word;
  };

  std::string caption;
  Scene scene;
  std::vector<bool> sides;
  bool clipped = false;  ///< There are values above the scale.
  Palette stops{{68, 20, 100}, {59, 82, 139}, {33, 145, 140}, {94, 201, 98}, {253, 231, 37}};
  std::vector<Mark> marks;
  std::string notes;
};

std::vector<std::string> scale_labels(const Shown& shown) {
  const double low = shown.scene.low, range = shown.scene.high - low;
  if (!(range > 0)) return {fmt::format("{:.6g} throughout", low)};
  std::vector<std::string> labels;
  for (int k = 0; k <= 4; ++k) labels.push_back(to_place_of(low + k * range / 4, range / 100));
  if (shown.clipped) labels.back().insert(0, "≥ ");
  return labels;
}

std::string draw(const Surface& surface, Shown shown) {
  Scene& scene = shown.scene;
  if (scene.high - scene.low <= 1e-9 * std::abs(scene.high)) {
    scene.high = scene.low;
    shown.marks.clear();
  }
  const Look look{"the field", palette(shown.stops, scene.high > scene.low ? bands : 1), {}, 0.1};
  std::string views;
  for (const bool from_behind : shown.sides) {
    const Camera camera = Camera::on(surface, from_behind, scene.stretch);
    scene.cut_open = surface.cut && !from_behind;
    const Raster raster = rasterize(surface, camera, scene);
    const Raster shadow = scene.stretch > 0 || scene.cut_open ? rasterize(surface, camera, {}) : Raster{};
    std::string marks;
    for (const Shown::Mark& mark : shown.marks) marks += point_mark(raster, mark.at, mark.kind, mark.word);
    views += view(raster, look, marks, shadow.pixels.empty() ? nullptr : &shadow);
  }
  if (surface.cut)
    shown.notes += note(fmt::format("Cut open at {} = {}.", "xyz"[surface.cut->axis],
                                    to_place_of(surface.cut->level, 3e-3 * surface.space.mesh().diameter())));
  return figure(shown.caption, views, colour_scale(look.colours, scale_labels(shown)) + shown.notes);
}

/// The samples give three digits of the range.
std::string sampled(std::string_view word, double value, const Point& at, const Surface& surface, const Scene& scene) {
  if (scene.high - scene.low <= 1e-9 * std::abs(scene.high)) return "";
  return note(fmt::format("{} about {}, near {}.", word, to_place_of(value, (scene.high - scene.low) / 100),
                          rough_place(at, surface.space.mesh())));
}

std::string scalar_figure(const Surface& surface) {
  const auto [least, greatest] = extremes_of(surface, value_at);
  Shown shown{"Solution", {.low = least.value, .high = greatest.value}, sides_of(surface)};
  shown.marks.push_back({greatest.position, "extreme", "max"});
  shown.notes = sampled("The maximum is", greatest.value, greatest.position, surface, shown.scene);
  if (least.value < -0.01 * std::abs(greatest.value)) {
    shown.marks.push_back({least.position, "extreme", "min"});
    shown.notes += sampled("The minimum is", least.value, least.position, surface, shown.scene);
  }
  return draw(surface, shown);
}

/// A level below a narrow peak, which would otherwise leave no colours for the rest.
double below_peak(const Surface& surface, double low, double peak) {
  double high = peak;
  for (int k = 0; k < 60 && high > low && share_above(surface, low + 0.7 * (high - low)) < 0.003; ++k)
    high = low + 0.7 * (high - low);
  return high;
}

/// Three digits, or fewer and the error if that leaves fewer.
std::string with_error(double value, double error) {
  if (!(std::isfinite(error) && error > 5e-3 * value)) return value > 0 ? to_place_of(value, value / 100) : "0";
  return to_place_of(value, error) + " ± " + to_place_of(error, error);
}

std::string stress_figure(const Surface& surface, const std::optional<Finding>& largest) {
  const Mesh& mesh = surface.space.mesh();
  const auto [least, greatest] = extremes_of(surface, value_at);
  Shown shown{"Von Mises stress", {.low = least.value, .high = greatest.value}, sides_of(surface)};
  Scene& scene = shown.scene;
  if (!largest || !largest->place) {
    shown.marks.push_back({greatest.position, "extreme", "max"});
    shown.notes = sampled("The largest value drawn is", greatest.value, greatest.position, surface, scene);
    scene.high = below_peak(surface, scene.low, scene.high);
    shown.clipped = scene.high < greatest.value;
    return draw(surface, shown);
  }
  shown.marks.push_back({*largest->place, "extreme", "max"});
  scene.high = largest->value;
  const std::string place = rough_place(*largest->place, mesh);
  if (largest->cause.empty()) {
    shown.notes = note(fmt::format("The maximum is {}, at {}.", with_error(largest->value, largest->error), place));
    return draw(surface, shown);
  }
  shown.notes = note(fmt::format("The maximum is at the singular place {}, where the stress has no limit.", place));
  scene.high = largest->away ? largest->away->value : below_peak(surface, scene.low, scene.high);
  shown.clipped = true;
  if (largest->away) {
    shown.marks.push_back({largest->away->at, "extreme", "away"});
    shown.notes +=
        note(fmt::format("Away from the singular places it is {}, at {}.",
                         with_error(largest->away->value, largest->away->error), rough_place(largest->away->at, mesh)));
  }
  return draw(surface, shown);
}

/// What makes the largest displacement a tenth of the body's size.
double stretch_for(const Surface& surface, double largest) {
  return largest > 0 ? 0.1 * surface.space.mesh().diameter() / largest : 0;
}

std::string displacement_figure(const Surface& surface) {
  const auto [least, greatest] = extremes_of(surface, displacement_at);
  const double high = displacement_at(greatest), stretch = high > 0 ? round_down(stretch_for(surface, high)) : 0;
  Shown shown{"Displacement", {displacement_at, displacement_at(least), high, stretch}, sides_of(surface)};
  shown.marks.push_back({greatest.position + stretch * greatest.displacement, "extreme", "max"});
  shown.notes = sampled("The maximum is", high, greatest.position, surface, shown.scene);
  if (stretch > 0)
    shown.notes +=
        note(fmt::format("Drawn with the magnification {}, over the unloaded shape.", to_place_of(stretch, stretch)));
  return draw(surface, shown);
}

/// A mode has no size of its own, so it is scaled to a maximum of 1.
std::string mode_figure(Surface surface, const std::string& caption, bool elastic) {
  const Measure measure = elastic ? displacement_at : value_at;
  const auto [least, greatest] = extremes_of(surface, measure);
  const Surface::Sample& peak = -measure(least) > 1.001 * measure(greatest) ? least : greatest;
  for (Surface::Sample& sample : surface.samples) {
    sample.value /= measure(peak);
    sample.displacement = sample.displacement / measure(peak);
  }
  Shown shown{caption, {measure, elastic ? 0.0 : -1.0, 1, elastic ? stretch_for(surface, 1) : 0}, {false}};
  if (!elastic) shown.stops = {{33, 80, 160}, {120, 175, 215}, {245, 245, 240}, {240, 150, 115}, {175, 25, 45}};
  return draw(surface, shown);
}

std::string mode_caption(const Record& record, const Modes& modes, std::size_t k) {
  if (k < record.frequencies.size()) return fmt::format("Mode {}, frequency {:.4g}", k + 1, record.frequencies[k]);
  return fmt::format("Mode {}, eigenvalue {:.4g}", k + 1, modes.eigenvalues[k]);
}

std::string degree_figure(const Surface& surface, const Step& step) {
  const Palette stops{{86, 128, 200}, {120, 198, 205}, {190, 228, 160}, {254, 226, 130}, {248, 150, 80}, {205, 60, 75}};
  const Look look{"the mesh, coloured by degree", palette(stops, step.degree_max - step.degree_min + 1),
                  step.degree_min, 0.6};
  std::string views;
  for (const bool from_behind : sides_of(surface))
    views +=
        view(rasterize(surface, Camera::on(surface, from_behind), {.cut_open = surface.cut && !from_behind}), look);
  std::vector<std::string> labels;
  for (int degree = step.degree_min; degree <= step.degree_max; ++degree) labels.push_back(std::to_string(degree));
  return figure("Degree", views, colour_scale(look.colours, labels));
}

/// Figures that each take so many sixths of the page's width.
std::string sized(int sixths, const std::string& figures) {
  return fmt::format("<div class=\"span-{}\">\n{}</div>\n", sixths, figures);
}

}  // namespace

std::string field_figures(const Case& model, const Record& record, const Result& result, const Modes& modes) {
  const Mesh& mesh = result.solution.mesh();
  const auto* body = std::get_if<Elasticity>(&model.physics);
  const bool stressed = body != nullptr && modes.fields.empty(), solid = mesh.dimension() == 3;
  const auto stress = stressed ? stress_data(*body, result.problem, mesh).back() : VtkOptions::PointData{};
  const Surface surface = sample_surface(result.solution, stressed ? &stress : nullptr);

  // Each collective call has its own statement, since the operands of + are evaluated in no fixed order.
  const int usual = solid || stressed ? 3 : 2, widest = solid ? 6 : usual;
  const int shown = std::min(static_cast<int>(modes.fields.size()), record.rigid_modes + most_modes);
  std::string figures;
  for (int k = record.rigid_modes; k < shown; ++k)
    figures += mode_figure(sample_surface(modes.fields[k]), mode_caption(record, modes, k), body != nullptr);
  if (stressed) {
    figures += sized(widest, stress_figure(surface, record.largest_stress));
    figures += sized(usual, displacement_figure(surface));
  } else if (modes.fields.empty()) {
    figures += sized(widest, scalar_figure(surface));
  }
  figures += sized(usual, conditions_figure(model, record, surface));
  return figures + sized(usual, degree_figure(surface, result.steps.back()));
}

}  // namespace lobatto::driver
