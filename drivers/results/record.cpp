#include "results/record.hpp"

#include <algorithm>
#include <cmath>

namespace lobatto::driver {
namespace {

using Notation = Table::Notation;

double value_of(const NamedValues& values, const std::string& name) {
  const auto found = std::find_if(values.begin(), values.end(), [&](const auto& entry) { return entry.first == name; });
  return found == values.end() ? NAN : found->second;
}

NamedValues stages(const Seconds& s) {
  return {{"assemble", s.assemble}, {"solve", s.solve}, {"estimate", s.estimate},
          {"adapt", s.adapt},       {"error", s.error}, {"output", s.output}};
}

/// The name of an output, with a prefix if another column has it.
std::string heading(const std::string& output, const Table& table, const NamedValues& outputs) {
  const auto is_taken = [&](const std::string& name) {
    return std::ranges::count(table.columns, name, &Table::Column::name) > 0 ||
           (name != output && std::ranges::count(outputs, name, &NamedValues::value_type::first) > 0);
  };
  std::string name = output;
  while (is_taken(name)) name.insert(0, "output_");
  return name;
}

}  // namespace

std::string_view to_string(Status status) {
  constexpr std::string_view names[] = {"solved", "converged", "limit", "interrupted"};
  return names[static_cast<int>(status)];
}

std::string_view to_string(Verdict verdict) {
  constexpr std::string_view names[] = {"settled", "moving", "singular"};
  return names[static_cast<int>(verdict)];
}

Table history_table(const Record& record, bool timed) {
  Table table{"history", "Steps (errors are relative)"};
  for (std::size_t i = 0; i < record.steps.size(); ++i) {
    const Step& step = record.steps[i];
    std::vector<Table::Entry>& row = table.rows.emplace_back();
    const auto add = [&](const std::string& name, Notation notation, double value) {
      if (i == 0) table.columns.push_back({name, notation});
      row.emplace_back(value);
    };
    add("step", Notation::count, i + 1);
    add("cells", Notation::count, step.cells);
    add("dofs", Notation::count, step.dofs);
    add("degree_min", Notation::count, step.degree_min);
    add("degree_max", Notation::count, step.degree_max);
    add("energy", Notation::full, step.energy);
    add("estimate", Notation::error, step.estimate ? step.estimate->relative : NAN);
    add("bound", Notation::error, step.bound ? step.bound->relative : NAN);
    add("error_energy", Notation::error, step.error ? step.error->energy.relative : NAN);
    add("error_h1", Notation::error, step.error ? step.error->h1.relative : NAN);
    add("error_l2", Notation::error, step.error ? step.error->l2.relative : NAN);
    add("iterations", Notation::count, step.iterations);
    add("imbalance", Notation::ratio, step.imbalance);
    if (timed)
      for (const auto& [stage, seconds] : stages(step.seconds)) add("seconds_" + stage, Notation::ratio, seconds);
    for (const auto& output : record.outputs.back())
      add(i == 0 ? heading(output.first, table, record.outputs.back()) : "", Notation::full,
          value_of(record.outputs[i], output.first));
  }
  return table;
}

Table output_table(const Record& record) {
  Table table{"outputs", "Outputs", {{"name"}, {"value"}, {"estimated error", Notation::error}}};
  for (const Finding& finding : record.findings) table.rows.push_back({finding.name, finding.value, finding.error});
  for (std::size_t i = 0; i < record.eigenvalues.size(); ++i)
    table.rows.push_back({"eigenvalue " + std::to_string(i + 1), record.eigenvalues[i],
                          i < record.eigenvalue_errors.size() ? record.eigenvalue_errors[i] : NAN});
  return detail::without_blank_columns(table);
}

Table timing_table(const Record& record) {
  Table table{"timings", "Time"};
  NamedValues sums = stages({});
  sums.emplace_back("total", 0);
  for (const Step& step : record.steps) {
    const NamedValues parts = stages(step.seconds);
    for (std::size_t k = 0; k < parts.size(); ++k) {
      sums[k].second += parts[k].second;
      sums.back().second += parts[k].second;
    }
  }
  table.columns = {{"stage"}, {"seconds", Notation::ratio}, {"per cent", Notation::count}};
  for (const auto& [stage, seconds] : sums) table.rows.push_back({stage, seconds, 100 * seconds / sums.back().second});
  return table;
}

}  // namespace lobatto::driver
