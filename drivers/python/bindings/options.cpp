#include "python/bindings/options.hpp"

#include <cmath>

#include "python/bindings/calls.hpp"
#include "python/bindings/results.hpp"

namespace lobatto::python {
namespace {

NewtonOptions newton_options(nb::handle given) {
  NewtonOptions options;
  Keys keys(given, "newton");
  keys.read("tolerance", options.tolerance);
  keys.read("max_iterations", options.max_iterations);
  keys.read("load_steps", options.load_steps);
  keys.read("line_search", options.line_search, {"automatic", "none", "backtracking"});
  keys.finish();
  return options;
}

/// convert(function(problem, field)), on all ranks.
template <class Convert>
auto ask(MPI_Comm comm, nb::handle function, const Problem& problem, const Field& field, Convert convert) {
  std::optional<decltype(convert(function))> answer;
  call_on_all(comm, [&] { answer = convert(function(Problem(problem), Field(field))); });
  return std::move(*answer);
}

void read_callbacks(Keys& keys, MPI_Comm comm, const Modes* modes, AdaptOptions& options) {
  if (const nb::object on_step = keys.function("on_step"); on_step.is_valid())
    options.on_step = [=](const Result& result) {
      bool goes_on = false;
      call_on_all(comm, [&] { goes_on = nb::cast<bool>(on_step(to_python(result, modes))); });
      return goes_on;
    };
  if (const nb::object stop = keys.function("stop"); stop.is_valid())
    options.stop = [=] {
      bool stops = true;
      call_quietly([&] { stops = nb::cast<bool>(stop()); });
      return stops;
    };
  if (const nb::object solver = keys.function("solver"); solver.is_valid())
    options.solver = [=](const Problem& problem, const Field& guess, const SolveOptions&) {
      return ask(comm, solver, problem, guess, solution_of);
    };
  if (const nb::handle estimator = keys.find("estimator"); estimator.is_valid() && nb::isinstance<Goals>(estimator))
    options.estimator = nb::cast<const Goals&>(estimator).estimator;
  else if (estimator.is_valid())
    options.estimator = [comm, function = nb::borrow(estimator)](const Problem& problem, const Field& u) {
      return ask(comm, function, problem, u, [](nb::handle answer) { return nb::cast<Estimate>(answer); });
    };
  if (const nb::object indicator = keys.function("indicator"); indicator.is_valid())
    options.indicator = [=](const Problem& problem, const Field& u) {
      return ask(comm, indicator, problem, u, [](nb::handle answer) { return nb::cast<std::vector<double>>(answer); });
    };
}

}  // namespace

SolveOptions solve_options(nb::handle given) {
  SolveOptions options;
  Keys keys(given, "solve");
  keys.read("method", options.method, {"automatic", "direct", "bddc", "multigrid"});
  keys.read("tolerance", options.tolerance);
  keys.read("max_iterations", options.max_iterations);
  keys.read("prefix", options.prefix);
  if (const nb::object progress = keys.function("progress"); progress.is_valid())
    options.progress = [=](const std::string& text) { call_quietly([&] { progress(text); }); };
  options.newton = newton_options(keys.find("newton"));
  keys.finish();
  return options;
}

AdaptOptions adapt_options(nb::handle given, MPI_Comm comm, const Modes* modes) {
  AdaptOptions options;
  Keys keys(given, "adapt");
  keys.read("strategy", options.strategy, strategy_names);
  keys.read("tolerance", options.tolerance);
  keys.read("field_tolerances", options.field_tolerances);
  keys.read("max_degree", options.max_degree);
  double max_dofs = HUGE_VAL;  // It may be written as 1e6.
  keys.read("max_dofs", max_dofs);
  if (max_dofs < 1e18) options.max_dofs = static_cast<GlobalId>(std::max(max_dofs, -1.0));
  keys.read("max_steps", options.max_steps);
  keys.read("certify", options.certify);
  keys.read("minimise", options.minimise, {"time", "unknowns"});
  keys.read("choose_modes", options.choose_modes);
  keys.read("exact", options.exact);
  options.solve = solve_options(keys.find("solve"));
  read_callbacks(keys, comm, modes, options);
  keys.finish();
  return options;
}

}  // namespace lobatto::python
