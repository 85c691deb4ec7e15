#include <fmt/format.h>

#include <algorithm>

#include <lobatto/adapt/study.hpp>
#include <lobatto/parallel/communicator.hpp>

#include "case/memory.hpp"
#include "commands/commands.hpp"
#include "report/report.hpp"
#include "results/findings.hpp"
#include "results/results.hpp"
#include "support/files.hpp"
#include "support/signals.hpp"

namespace lobatto::driver {
namespace {

std::vector<int> whole_numbers(const Value& value, const Formulas& formulas, int least, int most) {
  std::vector<int> numbers;
  for (const Value& item : value.list()) numbers.push_back(static_cast<int>(formulas.integer(item, least, most)));
  return numbers;
}

StudyOptions read_study(const Case& model) {
  const Value& settings = *model.settings;
  if (model.time) settings.at("time").fail("a study is of a steady problem; run this case by lobatto solve");
  StudyOptions options{.adapt = model.adapt, .regularity = model.regularity};
  const Value* refinements = settings.find("study", "refinements");
  if (refinements != nullptr) options.refinements = whole_numbers(*refinements, model.formulas, 0, 30);
  if (const Value* degrees = settings.find("study", "degrees"))
    options.degrees = whole_numbers(*degrees, model.formulas, 1, highest_degree);
  if (const Value* strategies = settings.find("study", "strategies"))
    for (const Value& item : strategies->list()) options.strategies.push_back(read_strategy(item));
  else if (model.adapt.strategy != Strategy::none)
    options.strategies = {model.adapt.strategy};

  // The estimate of a goal is no error in energy, so it cannot stand beside the others.
  options.adapt.estimator = nullptr;
  const Memory memory(MPI_COMM_WORLD, model.problem);
  if (settings.find("adapt") == nullptr && !options.strategies.empty())
    options.adapt.max_dofs =
        memory.affordable_dofs(model.start, detail::degree_limit(options.adapt, model.start.mesh()));
  if (!options.degrees.empty() && !options.refinements.empty())
    memory.require(model.start.mesh(), std::ranges::max(options.refinements), std::ranges::max(options.degrees),
                   refinements != nullptr ? *refinements : settings.at("mesh"));
  else if (options.strategies.empty())
    settings.at("study").fail("give degrees and refinements, or strategies");
  return options;
}

/// Each table as CSV, all as LaTeX, and all on the console.
void write_tables(const std::filesystem::path& folder, const std::vector<Table>& tables, Console& console) {
  on_first_rank(MPI_COMM_WORLD, [&] {
    std::string latex;
    for (const Table& table : tables) {
      write_text(folder / (table.name + ".csv"), to_string(table, TableFormat::csv));
      if (table.rows.empty()) continue;
      const Table shown = detail::without_blank_columns(table);
      latex += to_string(shown, TableFormat::latex);
      console.say(to_string(shown, TableFormat::text));
    }
    write_text(folder / "study.tex", latex);
  });
}

}  // namespace

Exit study_command(const CommandLine& line) {
  Console console;
  const Case model = read_case(line, console);
  StudyOptions options = read_study(model);
  prepare_folder(line.output, MPI_COMM_WORLD);

  Modes modes, best_modes;
  std::optional<Result> best;  // The most accurate solve, whose field is written.
  double least_error = 0;
  Record record;
  for (const Output& output : model.outputs)
    options.outputs.push_back(
        {output.name, [&](const Result& result) { return output.value(result.problem, result.solution); }});
  for (int k = 0; k < model.mode_count; ++k)
    options.outputs.push_back(
        {fmt::format("eigenvalue {}", k + 1), [&, k](const Result&) { return modes.eigenvalues.at(k); }});
  options.run = [&](const Space& space, const AdaptOptions& adapt_options) {
    Result result = model.solve(Field(space, model.problem.components()), adapt_options, modes);
    if (result.status == Status::limit)
      console.warn("an adaptive sequence ended before the tolerance: " + result.reason);
    return result;
  };
  options.on_sample = [&](const Study::Sample& sample, const Result& result) {
    record.steps.push_back(sample.step);
    NamedValues& outputs = record.outputs.emplace_back();
    for (std::size_t k = 0; k < sample.outputs.size(); ++k)
      outputs.emplace_back(options.outputs[k].name, sample.outputs[k]);
    if (!best || !(sample.error() > least_error)) {
      best = result;
      best_modes = modes;
      least_error = sample.error();
    }
    console.step(sample.refinements ? fmt::format("refine {}", *sample.refinements)
                                    : fmt::format("adapt {}", result.steps.size()),
                 sample.step);
    write_record(line.output, record);
    record.reason = stop_request();
    if (record.reason.empty() && detail::any(MPI_COMM_WORLD, console.seconds() > model.max_seconds)) {
      record.status = Status::limit;
      record.reason = fmt::format("max_seconds = {} was reached", model.max_seconds);
    }
    return record.reason.empty();
  };

  const Study found = study(model.problem, model.start, options);
  if (found.left_out > 0)
    console.warn(fmt::format("{} solves were left out, as they have more unknowns than adapt.max_dofs = {}",
                             found.left_out, options.adapt.max_dofs));
  if (!found.interrupted) record.status = Status::solved;
  record.tables = tables(found);
  console.say("");
  write_tables(line.output, record.tables, console);
  if (best) {
    record.dimension = model.start.mesh().dimension();
    LimitWatch(model, console).after_step(*best);
    assess(model, *best, record);
  }
  warn_of_findings(model, record, console);
  record.warnings = console.warnings();
  console.progress("writing the solution");
  if (best) write_solution(line.output / "solution", model, *best, best_modes);
  write_record(line.output, record);
  if (best) write_report(line, model, record, *best, best_modes, &found);
  console.say(fmt::format("Status: {}. The results are in {}", to_string(record.status), line.output.string()));
  if (found.interrupted) console.warn("the study is not complete: " + record.reason);
  return found.interrupted ? Exit::stopped_short : Exit::done;
}

}  // namespace lobatto::driver
