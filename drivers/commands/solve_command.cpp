#include <fmt/format.h>

#include <utility>

#include <lobatto/parallel/communicator.hpp>

#include "commands/commands.hpp"
#include "report/report.hpp"
#include "results/findings.hpp"
#include "results/restart.hpp"
#include "results/results.hpp"
#include "results/series.hpp"
#include "support/files.hpp"
#include "support/signals.hpp"

namespace lobatto::driver {
namespace {

/// One `lobatto solve`. After each step the folder holds all that is needed to read the run or to resume it. Steps in
/// time may be short, and are saved only so often that this takes a tenth of the run.
class SolveRun {
 public:
  explicit SolveRun(const CommandLine& line) : line_(line), model_(read_case(line, console_)) {}

  Exit run() {
    prepare_folder(line_.output, MPI_COMM_WORLD);
    record_.dimension = model_.start.mesh().dimension();
    const Field guess = line_.restart ? resume() : model_.first_guess();
    if (model_.time) series_.emplace(line_.output, model_, record_.steps);
    AdaptOptions options = model_.adapt;
    options.history = record_.steps;
    options.on_step = [this](const Result& result) { return after_step(result); };
    options.stop = [this] { return is_asked_to_stop() || (may_run_out_ && console_.seconds() > model_.max_seconds); };
    if (options.strategy == Strategy::none && !model_.mass && !model_.time)
      options.solver = [this](const Problem& problem, const Field& start, const SolveOptions& solve_options) {
        Solution solution = solve(problem, start, solve_options);
        round_off_ = solution.round_off;
        return solution;
      };
    step_start_ = console_.seconds();
    finish(model_.solve(guess, options, modes_));
    return record_.status == Status::solved || record_.status == Status::converged ? Exit::done : Exit::stopped_short;
  }

 private:
  /// The stored step of a steady run is taken again, since its estimate decides the next space.
  Field resume() {
    State state = load_state(line_.output, model_);
    record_ = std::move(state.record);
    console_.say(fmt::format("Restarting from step {}.", record_.steps.size()));
    repeating_ = !model_.time;
    return state.solution;
  }

  void note(const Result& result) {
    record_.status = result.status;
    record_.steps = result.steps;
    note_modes(model_, modes_, record_);
    record_.warnings = console_.warnings();
    record_.findings.clear();
    for (const auto& [name, value] : record_.outputs.back()) record_.findings.push_back({name, value});
    for (std::size_t k = 0; k < std::min(model_.goals.size(), result.goal_errors.size()); ++k)
      record_.findings[model_.goals[k]].error = result.goal_errors[k];
  }

  void evaluate_outputs(const Result& result) {
    record_.outputs.resize(result.steps.size() - 1);
    NamedValues& values = record_.outputs.emplace_back();
    for (const Output& output : model_.outputs)
      values.emplace_back(output.name, output.value(result.problem, result.solution));
  }

  void save(const Result& result) {
    const double start = console_.seconds();
    note(result);
    if (model_.writes("checkpoint")) save_state(line_.output, model_, result.solution, record_);
    // Until the field is on disk too, a reader must not take the run for finished.
    record_.status = Status::interrupted;
    write_record(line_.output, record_);
    if (series_) series_->write_list();
    saved_steps_ = result.steps.size();
    next_save_ = start + 10 * (console_.seconds() - start);
  }

  bool after_step(const Result& result) {
    console_.progress("saving the step");
    evaluate_outputs(result);
    if (series_) series_->add(result);
    if (!model_.time || detail::all(MPI_COMM_WORLD, console_.seconds() >= next_save_)) save(result);
    console_.step(std::to_string(result.steps.size()), result.steps.back());
    lack_of_limit_ = watch_.after_step(result);
    return lack_of_limit_.empty() && stop_request().empty() && !is_out_of_time();
  }

  /// Whether another step, taken to last twice as long as this one, would end too late. A restart always gains a step.
  bool is_out_of_time() {
    const double now = console_.seconds();
    const double end = now + 2 * (now - std::exchange(step_start_, now));
    may_run_out_ = !std::exchange(repeating_, false);
    return detail::any(MPI_COMM_WORLD, may_run_out_ && end > model_.max_seconds);
  }

  void explain_status(const Result& result) {
    record_.reason = result.reason;
    if (!lack_of_limit_.empty() || (result.status == Status::converged && !model_.shortfall.empty())) {
      record_.status = Status::limit;
      record_.reason = lack_of_limit_.empty() ? model_.shortfall : lack_of_limit_;
    } else if (result.status == Status::interrupted) {
      const std::string signal = stop_request();
      if (signal.empty()) record_.status = Status::limit;
      record_.reason =
          signal.empty() ? fmt::format("another step would pass max_seconds = {}", model_.max_seconds) : signal;
      if (model_.writes("checkpoint")) record_.reason += "; continue with --restart";
    }
  }

  void finish(const Result& result) {
    const double start = console_.seconds();
    console_.progress("writing the solution");
    if (model_.time) {
      evaluate_outputs(result);
      if (saved_steps_ != result.steps.size()) save(result);
    }
    write_solution(line_.output / "solution", model_, result, modes_);
    if (const double round_off = std::max(round_off_, modes_.round_off);
        result.status == Status::solved && round_off > 1e-8)
      console_.warn(
          fmt::format("round-off limits this solution to a relative error of about {:.0e} in energy, as the body is "
                      "very slender, of very unequal stiffness or near a resonance",
                      round_off));
    warn_of_findings(model_, record_, console_);
    note(result);
    console_.progress("judging the outputs");
    assess(model_, result, record_);
    record_.steps.back().seconds.output += console_.seconds() - start;
    explain_status(result);
    write_record(line_.output, record_);
    write_report(line_, model_, record_, result, modes_);

    console_.say("");
    for (const Table& table : {singularity_table(record_), output_table(record_)})
      if (!table.rows.empty()) console_.say(to_string(table, TableFormat::text));
    console_.say(fmt::format("Status: {}. The results are in {}", to_string(record_.status), line_.output.string()));
    if (!record_.reason.empty()) console_.warn("the tolerance was not met: " + record_.reason);
  }

  const CommandLine& line_;
  Console console_;
  const Case model_;
  Record record_;
  Modes modes_;
  LimitWatch watch_{model_, console_};
  std::string lack_of_limit_;
  double round_off_ = 0;  ///< Of a single solve.
  bool repeating_ = false;
  bool may_run_out_ = false;  ///< Whether max_seconds may end the present step.
  double step_start_ = 0;
  std::optional<Series> series_;
  std::size_t saved_steps_ = 0;
  double next_save_ = 0;  ///< In seconds of the run.
};

}  // namespace

Exit solve_command(const CommandLine& line) { return SolveRun(line).run(); }

}  // namespace lobatto::driver
