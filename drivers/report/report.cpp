#include "report/report.hpp"

#include <fmt/format.h>

#include <cmath>

#include <lobatto/core/blas.hpp>
#include <lobatto/io/vtk_xml.hpp>
#include <lobatto/parallel/communicator.hpp>

#include "report/picture.hpp"
#include "report/plot.hpp"
#include "support/files.hpp"

namespace lobatto::driver {
namespace {

using detail::escape_markup;

constexpr const char* style =
#include "report.css.inc"
    ;

std::string figure(std::string_view caption, const std::string& content) {
  return content.empty()
             ? ""
             : fmt::format("<figure><figcaption>{}</figcaption>\n{}</figure>\n", escape_markup(caption), content);
}

std::string html(const Table& table) {
  if (table.rows.empty()) return "";
  return "<div class=\"table\">" + to_string(detail::without_blank_columns(table), TableFormat::html) + "</div>\n";
}

std::string convergence_figure(const Case& model, const Record& record) {
  Curve estimate{model.goal.empty() ? "estimate" : "estimate for the goal"}, bound{"guaranteed bound"};
  Curve energy{"true error", {}, true}, l2{"true error in L2", {}, true};
  for (const Step& step : record.steps) {
    const auto dofs = static_cast<double>(step.dofs);
    if (step.estimate) estimate.points.emplace_back(dofs, step.estimate->relative);
    if (step.bound) bound.points.emplace_back(dofs, step.bound->relative);
    if (step.error) energy.points.emplace_back(dofs, step.error->energy.relative);
    if (step.error) l2.points.emplace_back(dofs, step.error->l2.relative);
  }
  const double tolerance = model.adapt.strategy == Strategy::none ? 0 : model.adapt.tolerance;
  return figure(model.goal.empty() ? "Relative error in energy" : "Relative error",
                to_svg({{estimate, energy, bound, l2}, estimate, bound, tolerance}));
}

std::string convergence_figure(const Study& study) {
  Plot plot;
  for (const Study::Sequence& sequence : study.sequences) {
    plot.curves.push_back({sequence.name, {}, sequence.kind == Study::Sequence::Kind::uniform_p});
    for (const Study::Sample& sample : sequence.samples)
      plot.curves.back().points.emplace_back(sample.step.dofs, sample.error());
  }
  const bool exact = study.sequences[0].samples[0].step.error.has_value();
  return figure(exact ? "Relative error in energy" : "Estimated relative error in energy", to_svg(plot));
}

/// The value of a scalar field, and the length of a vector.
VtkOptions::PointData size_of(const Field& field, const std::string& name) {
  return {name, 1, [n = field.components()](const Sites& sites, const FieldSamples& u, std::span<double> values) {
            for (int q = 0; q < sites.size(); ++q) {
              const std::span<const double> value(&u.values[q * n], n);
              values[q] = n == 1 ? value[0] : std::sqrt(detail::dot_product(value, value));
            }
          }};
}

/// Only rank 0 gets the text. Collective.
std::string field_figures(const Case& model, const Result& result, const Modes& modes) {
  constexpr std::size_t most_modes = 6;
  const Mesh& mesh = result.solution.mesh();
  std::string figures;
  const auto draw = [&](const Field& field, const VtkOptions::PointData& quantity, bool from_behind,
                        bool with_degrees) {
    const Raster raster = rasterize(field, quantity, from_behind);
    if (raster.pixels.empty()) return;
    const std::string side = from_behind ? ", from behind" : "";
    const Step& step = result.steps.back();
    if (with_degrees) figures += figure("Degree" + side, degree_picture(raster, step.degree_min, step.degree_max));
    const bool stress = quantity.name == "von_mises";
    figures += figure((stress ? "Von Mises stress" : quantity.name) + side, value_picture(raster, stress));
  };
  for (std::size_t k = 0; k < std::min(modes.fields.size(), most_modes); ++k)
    draw(modes.fields[k], size_of(modes.fields[k], fmt::format("Mode {}", k + 1)), false, k == 0);
  if (!modes.fields.empty()) return figures;

  const auto* body = std::get_if<Elasticity>(&model.physics);
  const VtkOptions::PointData shown =
      body != nullptr ? stress_data(*body, result.problem, mesh).back() : size_of(result.solution, "Solution");
  draw(result.solution, shown, false, true);
  if (body != nullptr) draw(result.solution, size_of(result.solution, "Displacement"), false, false);
  if (mesh.dimension() == 3) draw(result.solution, shown, true, true);
  return figures;
}

std::string summary(const Case& model, const Record& record, const Step& step) {
  const bool done = record.status == Status::solved || record.status == Status::converged;
  const int ranks = detail::rank_count(MPI_COMM_WORLD);
  std::string text =
      fmt::format(R"(<p><span class="status{}">{}</span> {} unknowns on {} cells, {} rank{}.)", done ? "" : " short",
                  to_string(record.status), step.dofs, step.cells, ranks, ranks == 1 ? "" : "s");
  if (step.bound && step.estimate)
    text +=
        fmt::format(" The relative error in energy is at most {:.2e} (guaranteed), and estimated from below as {:.2e}.",
                    step.bound->relative, step.estimate->relative);
  else if (step.estimate && std::isfinite(step.estimate->relative))
    text += fmt::format(" The estimated relative error {} is {:.2e}.",
                        model.goal.empty() || !record.tables.empty() ? "in energy" : "of " + escape_markup(model.goal),
                        step.estimate->relative);
  text += "</p>\n";
  std::vector<std::string> warnings = record.warnings;
  if (!record.reason.empty()) warnings.insert(warnings.begin(), record.reason);
  for (const std::string& warning : warnings) text += "<p class=\"warning\">" + escape_markup(warning) + "</p>\n";
  return text;
}

Table settings_table(const Case& model) {
  Table table{"settings", "Settings", {{"key"}, {"value"}}};
  for (const auto& [key, value] : model.settings->flattened()) table.rows.push_back({key, abridged(value, 400)});
  return table;
}

}  // namespace

void write_report(const CommandLine& line, const Case& model, const Record& record, const Result& result,
                  const Modes& modes, const Study* study) {
  if (!model.writes("report")) return;
  const std::string fields = field_figures(model, result, modes);
  on_first_rank(MPI_COMM_WORLD, [&] {
    std::string page = fmt::format(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" "
        "content=\"width=device-width\">\n"
        "<title>{0} - Lobatto</title>\n<style>\n{1}\n</style>\n<h1>{0}</h1>\n",
        escape_markup(line.file.string()), style);
    page += summary(model, record, result.steps.back());
    page += "<div class=\"figures\">\n" +
            (study != nullptr ? convergence_figure(*study) : convergence_figure(model, record)) + fields + "</div>\n";
    if (study == nullptr) page += html(output_table(record)) + html(history_table(record, false));
    for (auto table = record.tables.rbegin(); table != record.tables.rend(); ++table) page += html(*table);
    page += html(timing_table(record)) + html(settings_table(model));
    write_text(line.output / "report.html", page + "</html>\n");
  });
}

}  // namespace lobatto::driver
