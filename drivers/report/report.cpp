#include "report/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include <lobatto/io/vtk_xml.hpp>
#include <lobatto/parallel/communicator.hpp>

#include "report/figures.hpp"
#include "report/picture.hpp"
#include "report/plot.hpp"
#include "support/files.hpp"

namespace lobatto::driver {
namespace {

using detail::escape_markup;

constexpr const char* style =
#include "report.css.inc"
    ;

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

/// The errors and the unknowns against the time.
std::string time_figures(const Case& model, const Record& record) {
  Curve space{"estimate in space"}, time{"estimate in time"}, total{"total estimate"}, energy{"true error", {}, true},
      dofs;
  for (const Step& step : record.steps) {
    if (step.estimate) space.points.emplace_back(step.time, step.estimate->relative);
    if (step.total_error) total.points.emplace_back(step.time, *step.total_error);
    if (step.time_error) time.points.emplace_back(step.time, *step.time_error);
    if (step.error) energy.points.emplace_back(step.time, step.error->energy.relative);
    dofs.points.emplace_back(step.time, step.dofs);
  }
  const bool adapts = model.adapt.strategy != Strategy::none;
  const Plot errors{
      .curves = {space, energy, time, total}, .tolerance = adapts ? model.adapt.tolerance : 0, .is_over_time = true};
  const Plot unknowns{.curves = {dofs}, .logarithmic = false, .is_over_time = true};
  return figure("Relative errors", to_svg(errors)) + (adapts ? figure("Unknowns", to_svg(unknowns)) : "");
}

/// Of a long run, evenly spread rows and the last.
Table shown_history(const Record& record) {
  constexpr std::size_t most_rows = 200;
  Table table = history_table(record, false);
  const std::size_t count = table.rows.size(), stride = 1 + (count - 1) / most_rows;
  const auto rows = std::exchange(table.rows, {});
  for (std::size_t i = 0; i < count; ++i)
    if (i % stride == 0 || i + 1 == count) table.rows.push_back(rows[i]);
  return table;
}

Plot study_plot(const Study& study, const std::function<double(const Study::Sample&)>& value) {
  Plot plot;
  for (const Study::Sequence& sequence : study.sequences) {
    plot.curves.push_back({sequence.name, {}, sequence.kind == Study::Sequence::Kind::uniform_p});
    for (const Study::Sample& sample : sequence.samples)
      plot.curves.back().points.emplace_back(sample.step.dofs, value(sample));
  }
  return plot;
}

std::string convergence_figure(const Study& study) {
  const Plot plot = study_plot(study, &Study::Sample::error);
  const bool exact = study.sequences[0].samples[0].step.error.has_value();
  return figure(exact ? "Relative error in energy" : "Estimated relative error in energy", to_svg(plot));
}

/// A plot of each output against the unknowns or the time, once there are two steps.
std::string output_figures(const Record& record) {
  if (record.outputs.size() < 2) return "";
  std::string figures;
  for (const auto& output : record.outputs.back()) {
    std::string caption = output.first;
    Plot plot{.curves = {Curve{}}, .logarithmic = false, .is_over_time = record.steps[0].time_step > 0};
    for (std::size_t i = 0; i < std::min(record.outputs.size(), record.steps.size()); ++i)
      plot.curves[0].points.emplace_back(
          plot.is_over_time ? record.steps[i].time : static_cast<double>(record.steps[i].dofs),
          value_of(record.outputs[i], output.first));
    const auto finding = std::ranges::find(record.findings, output.first, &Finding::name);
    if (finding != record.findings.end() && finding->verdict) {
      caption += fmt::format(" ({})", to_string(*finding->verdict));
      if (finding->verdict != Verdict::singular) plot.last_error = finding->error;
    }
    figures += figure(caption, to_svg(plot));
  }
  return figures;
}

std::string output_figures(const Study& study) {
  std::string figures;
  for (std::size_t k = 0; k < study.outputs.size(); ++k) {
    Plot plot = study_plot(study, [k](const Study::Sample& sample) { return sample.outputs[k]; });
    plot.logarithmic = false;
    figures += figure(study.outputs[k], to_svg(plot));
  }
  return figures;
}

/// The rows get the numbers that the places have in the picture.
Table numbered_singularities(const Record& record) {
  Table table = singularity_table(record, most_singular_places);
  table.columns.insert(table.columns.begin(), {"number", Table::Notation::count});
  for (std::size_t i = 0; i < table.rows.size(); ++i)
    table.rows[i].emplace(table.rows[i].begin(), i < most_singular_places ? i + 1.0 : NAN);
  return table;
}

std::string summary(const Case& model, const Record& record, const Step& step) {
  const bool done = record.status == Status::solved || record.status == Status::converged;
  const int ranks = detail::rank_count(MPI_COMM_WORLD);
  std::string text =
      fmt::format(R"(<p><span class="status{}">{}</span> {} unknowns on {} cells, {} rank{}.)", done ? "" : " short",
                  to_string(record.status), step.dofs, step.cells, ranks, ranks == 1 ? "" : "s");
  if (model.time)
    text +=
        fmt::format(" The pictures and outputs are those of t = {:g}, after {} steps.", step.time, record.steps.size());
  const auto is_singular = [&](std::size_t goal) {
    return goal < record.findings.size() && record.findings[goal].verdict == Verdict::singular;
  };
  if (step.bound && step.estimate)
    text +=
        fmt::format(" The relative error in energy is at most {:.2e} (guaranteed), and estimated from below as {:.2e}.",
                    step.bound->relative, step.estimate->relative);
  else if (step.estimate && std::isfinite(step.estimate->relative) && std::ranges::none_of(model.goals, is_singular))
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
  const std::string fields = field_figures(model, record, result, modes);
  on_first_rank(MPI_COMM_WORLD, [&] {
    std::string page = fmt::format(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" "
        "content=\"width=device-width\">\n"
        "<title>{0} - Lobatto</title>\n<style>\n{1}\n</style>\n<h1>{0}</h1>\n",
        escape_markup(line.file.string()), style);
    page += summary(model, record, result.steps.back());
    if (study == nullptr) page += html(output_table(record));
    page += "<div class=\"figures\">\n" + fields;
    page += study != nullptr ? convergence_figure(*study) + output_figures(*study)
            : model.time     ? output_figures(record) + time_figures(model, record)
                             : convergence_figure(model, record) + output_figures(record);
    page += "</div>\n" + html(numbered_singularities(record));
    if (study == nullptr) page += html(shown_history(record));
    for (auto table = record.tables.rbegin(); table != record.tables.rend(); ++table) page += html(*table);
    page += html(timing_table(record)) + html(settings_table(model));
    write_text(line.output / "report.html", page + "</html>\n");
  });
}

}  // namespace lobatto::driver
