#include "python/bindings/results.hpp"

#include "python/bindings/parts.hpp"

namespace lobatto::python {
namespace {

const Words notation_names{"count", "ratio", "error", "full"};

/// Python converts only those that it reads, since on_step is shown all steps after each.
struct Steps {
  std::vector<Step> all;
};

nb::object dict_of(std::initializer_list<std::pair<const char*, nb::object>> entries) {
  nb::dict result;
  for (const auto& [key, value] : entries) result[key] = value;
  return result;
}

template <class T>
nb::object copy_of(const T& value) {
  return nb::cast(value, nb::rv_policy::copy);
}

template <class T>
nb::object or_none(const std::optional<T>& value) {
  return value ? to_python(*value) : nb::none();
}

nb::object tuple_of(const Seconds& s) {
  return nb::make_tuple(s.assemble, s.solve, s.estimate, s.adapt, s.error, s.output);
}

nb::object dict_of(const Step& step) {
  return dict_of({{"cells", copy_of(step.cells)},
                  {"dofs", copy_of(step.dofs)},
                  {"degree_min", copy_of(step.degree_min)},
                  {"degree_max", copy_of(step.degree_max)},
                  {"energy", copy_of(step.energy)},
                  {"estimate", or_none(step.estimate)},
                  {"bound", or_none(step.bound)},
                  {"error", or_none(step.error)},
                  {"iterations", copy_of(step.iterations)},
                  {"imbalance", copy_of(step.imbalance)},
                  {"time", copy_of(step.time)},
                  {"time_step", copy_of(step.time_step)},
                  {"time_error", copy_of(step.time_error)},
                  {"total_error", copy_of(step.total_error)},
                  {"seconds", tuple_of(step.seconds)},
                  {"solver", copy_of(step.solver)}});
}

nb::object tuple_of(const Table& table) {
  nb::list columns, rows;
  for (const auto& [name, notation] : table.columns)
    columns.append(nb::make_tuple(name, notation_names[static_cast<int>(notation)]));
  for (const auto& entries : table.rows) {
    nb::list row;
    for (const Table::Entry& entry : entries) row.append(std::visit([](const auto& x) { return copy_of(x); }, entry));
    rows.append(row);
  }
  return nb::make_tuple(table.name, table.title, columns, rows);
}

std::string format_table(const std::string& name, const std::string& title,
                         const std::vector<std::pair<std::string, std::string>>& columns, const nb::list& rows,
                         const std::string& format) {
  Table table{name, title};
  for (const auto& [heading, notation] : columns)
    table.columns.push_back({heading, static_cast<Table::Notation>(choice(notation, notation_names, "a notation"))});
  for (const nb::handle given : rows) {
    if (nb::len(given) != columns.size()) throw InputError("each row of a table needs an entry for each column");
    auto& row = table.rows.emplace_back();
    for (const nb::handle entry : given)
      if (double number = 0; nb::try_cast(entry, number))
        row.emplace_back(number);
      else
        row.emplace_back(std::string(nb::str(entry).c_str()));
  }
  const int style = choice(format, {"text", "csv", "json", "latex", "html"}, "the format");
  return to_string(table, static_cast<TableFormat>(style));
}

}  // namespace

nb::object to_python(const Magnitude& size) { return nb::make_tuple(size.absolute, size.relative); }

nb::object to_python(const ErrorNorms& norms) {
  return nb::make_tuple(to_python(norms.energy), to_python(norms.h1), to_python(norms.l2));
}

nb::object to_python(const Solution& solution) {
  return dict_of({{"field", copy_of(solution.field)},
                  {"dofs", copy_of(solution.dofs)},
                  {"energy", copy_of(solution.energy)},
                  {"iterations", copy_of(solution.iterations)},
                  {"newton_residuals", copy_of(solution.newton_residuals)},
                  {"seconds", tuple_of(solution.seconds)},
                  {"solver", copy_of(solution.solver)},
                  {"round_off", copy_of(solution.round_off)}});
}

Solution solution_of(nb::handle given) {
  Keys keys(given, "a solution");
  Solution solution{nb::cast<Field>(keys.find("field"))};
  keys.read("dofs", solution.dofs);
  keys.read("energy", solution.energy);
  keys.read("iterations", solution.iterations);
  keys.read("newton_residuals", solution.newton_residuals);
  std::array<double, 6> s{};
  keys.read("seconds", s);
  solution.seconds = {s[0], s[1], s[2], s[3], s[4], s[5]};
  keys.read("solver", solution.solver);
  keys.read("round_off", solution.round_off);
  return solution;
}

nb::object to_python(const Estimate& estimate) {
  return dict_of({{"error", to_python(estimate.error)},
                  {"cells", array_of(estimate.cells)},
                  {"correction", copy_of(estimate.correction)},
                  {"goals", array_of(estimate.goals)},
                  {"fields", array_of(estimate.fields)},
                  {"doubt", copy_of(estimate.doubt)},
                  {"_handle", copy_of(estimate)}});
}

nb::object to_python(const Modes& modes) {
  return dict_of({{"eigenvalues", array_of(modes.eigenvalues)},
                  {"fields", copy_of(modes.fields)},
                  {"errors", array_of(modes.errors)},
                  {"dofs", copy_of(modes.dofs)},
                  {"iterations", copy_of(modes.iterations)},
                  {"solver", copy_of(modes.solver)},
                  {"round_off", copy_of(modes.round_off)}});
}

nb::object to_python(const Result& result, const Modes* modes) {
  constexpr std::array statuses{"solved", "converged", "limit", "interrupted"};
  return dict_of({{"solution", copy_of(result.solution)},
                  {"problem", copy_of(result.problem)},
                  {"status", nb::str(statuses[static_cast<int>(result.status)])},
                  {"reason", copy_of(result.reason)},
                  {"steps", nb::cast(Steps{result.steps})},
                  {"indicators", array_of(result.indicators)},
                  {"correction", copy_of(result.correction)},
                  {"goal_errors", array_of(result.goal_errors)},
                  {"field_errors", array_of(result.field_errors)},
                  {"modes", modes != nullptr ? to_python(*modes) : nb::none()}});
}

nb::object to_python(const Study::Sample& sample) {
  return nb::make_tuple(dict_of(sample.step), sample.refinements, sample.outputs, sample.error());
}

nb::object to_python(const Study& study) {
  constexpr std::array kinds{"uniform-h", "uniform-p", "adaptive"};
  nb::list sequences, listed;
  for (const Study::Sequence& sequence : study.sequences) {
    nb::list samples;
    for (const Study::Sample& sample : sequence.samples) samples.append(to_python(sample));
    sequences.append(nb::make_tuple(kinds[static_cast<int>(sequence.kind)], sequence.name, samples));
  }
  for (const Table& table : tables(study)) listed.append(tuple_of(table));
  return nb::make_tuple(sequences, listed, study.left_out, study.interrupted);
}

void bind_results(nb::module_& module) {
  nb::class_<Steps>(module, "Steps")
      .def("__len__", [](const Steps& steps) { return steps.all.size(); })
      .def("__getitem__", [](const Steps& steps, std::size_t k) { return dict_of(steps.all.at(k)); });
  const nb::class_<Estimate> estimate(module, "Estimate");
  const nb::class_<Goals> goals(module, "Goals");
  module.def("format_table", format_table);
}

}  // namespace lobatto::python
