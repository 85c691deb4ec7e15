#include <lobatto/adapt/modes.hpp>
#include <lobatto/estimate/bound.hpp>
#include <lobatto/estimate/goal.hpp>
#include <lobatto/time/evolve.hpp>

#include "python/bindings/calls.hpp"
#include "python/bindings/options.hpp"
#include "python/bindings/parts.hpp"
#include "python/bindings/results.hpp"

namespace lobatto::python {
namespace {

StudyOptions study_options(nb::handle given, MPI_Comm comm) {
  StudyOptions options;
  Keys keys(given, "study");
  keys.read("degrees", options.degrees);
  keys.read("refinements", options.refinements);
  keys.read("regularity", options.regularity);
  Words strategies;
  keys.read("strategies", strategies);
  for (const std::string& name : strategies)
    options.strategies.push_back(static_cast<Strategy>(choice(name, strategy_names, "a strategy")));
  options.adapt = adapt_options(keys.find("adapt"), comm);
  for (const nb::handle output : keys.find("outputs"))
    options.outputs.push_back(
        {nb::str(output[0]).c_str(), [comm, evaluate = nb::object(output[1])](const Result& result) {
           double value = 0;
           call_on_all(comm, [&] { value = nb::cast<double>(evaluate(to_python(result))); });
           return value;
         }});
  if (const nb::object on_sample = keys.function("on_sample"); on_sample.is_valid())
    options.on_sample = [=](const Study::Sample& sample, const Result& result) {
      bool goes_on = false;
      call_on_all(comm, [&] { goes_on = nb::cast<bool>(on_sample(to_python(sample), to_python(result))); });
      return goes_on;
    };
  return options;
}

nb::object evolve_from(const Problem& problem, const Field& start, const Problem& mass,
                       const std::vector<Coefficient>& initial, nb::handle given) {
  TimeOptions options;
  Keys keys(given, "evolve");
  keys.read("start", options.start);
  keys.read("end", options.end);
  keys.read("tolerance", options.tolerance);
  keys.read("step", options.step);
  keys.read("max_step", options.max_step);
  keys.read("times", options.times);
  keys.read("max_steps", options.max_steps);
  options.adapt = adapt_options(keys.find("adapt"), start.mesh().comm());
  keys.finish();
  return to_python(initial.empty() ? evolve(problem, mass, start, options)
                                   : evolve(problem, mass, start.space(), initial, options));
}

}  // namespace

void bind_solves(nb::module_& module) {
  module.def("solve", [](const Problem& problem, const Field& guess, nb::handle options) {
    return to_python(solve(problem, guess, solve_options(options)));
  });
  module.def("adapt", [](const Problem& problem, const Field& guess, nb::handle options) {
    return to_python(adapt(problem, guess, adapt_options(options, guess.mesh().comm())));
  });
  module.def("lowest_modes",
             [](const Problem& problem, const Problem& mass, const Space& space, int count, nb::handle options) {
               return to_python(lowest_modes(problem, mass, space, count, solve_options(options)));
             });
  module.def("adapt_modes",
             [](const Problem& problem, const Problem& mass, const Space& start, int count, nb::handle options) {
               Modes modes;
               const AdaptOptions read = adapt_options(options, start.mesh().comm(), &modes);
               return to_python(adapt_modes(problem, mass, start, count, modes, read), &modes);
             });
  module.def("evolve", evolve_from);
  module.def("study", [](const Problem& problem, const Space& start, nb::handle options) {
    return to_python(study(problem, start, study_options(options, start.mesh().comm())));
  });

  module.def("estimate", [](const Problem& problem, const Field& u) { return to_python(estimate(problem, u)); });
  module.def("goal_estimator", [](const std::vector<Functional>& goals, nb::handle options) {
    return Goals{goal_estimator(goals, solve_options(options))};
  });
  module.def("estimate_by", [](const Problem& problem, const Field& u, const Goals& goals) {
    return to_python(goals.estimator(problem, u));
  });
  module.def("error_norms", [](const Problem& problem, const Field& u, const std::vector<Formula>& exact) {
    return to_python(error_norms(problem, u, exact));
  });
  module.def("bound", [](const Problem& problem, const Field& u) {
    const Bound found = bound(problem, u);
    return nb::make_tuple(to_python(found.error), array_of(found.cells));
  });
}

}  // namespace lobatto::python
