#include "results/record.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace lobatto::driver {
namespace {

using Notation = Table::Notation;

/// A value whose last digit is the first of its error. One without an error stays a number.
Table::Entry to_digits(double value, double error) {
  if (!(error > 0) || !std::isfinite(value) || !std::isfinite(error)) return value;
  const int first = static_cast<int>(std::floor(std::log10(std::max(std::abs(value), error))));
  const int last = std::max(static_cast<int>(std::floor(std::log10(error))), first - 11);
  const double unit = std::pow(10, last), rounded = std::round(value / unit) * unit + 0.0;
  if (rounded == 0) return "0";
  if (last > 0 || first < -4) return fmt::format("{:.{}e}", rounded, first - last);
  return fmt::format("{:.{}f}", rounded, -last);
}

Table::Entry blank_if_empty(const std::string& text) { return text.empty() ? Table::Entry(NAN) : Table::Entry(text); }

/// A row for the output, and one for its extreme away from the singularities.
void add_rows(const Finding& finding, int dimension, Table& table) {
  const bool singular = finding.verdict == Verdict::singular;
  const std::string place = finding.place ? place_text(*finding.place, dimension) : "";
  const std::string cause = finding.cause.empty() ? "" : (singular ? "no limit, for " : "lies on ") + finding.cause;
  table.rows.push_back(
      {finding.name, to_digits(finding.value, singular ? 0.1 * std::abs(finding.value) : finding.error),
       singular ? NAN : finding.error, blank_if_empty(finding.verdict ? std::string(to_string(*finding.verdict)) : ""),
       blank_if_empty(place), blank_if_empty(cause)});
  if (const std::optional<Finding::Peak>& away = finding.away)
    table.rows.push_back({fmt::format("  at {:g} or more from singularities", away->distance),
                          to_digits(away->value, away->error), away->error, NAN, place_text(away->at, dimension), NAN});
}

Table mode_table(const Record& record) {
  Table table{"outputs", "Outputs", {{"name"}, {"value"}, {"estimated error", Notation::error}, {"frequency"}}};
  for (int i = 0; i < std::ssize(record.eigenvalues); ++i) {
    const double value = record.eigenvalues[i];
    const double error = i < std::ssize(record.eigenvalue_errors) ? record.eigenvalue_errors[i] : NAN;
    const double frequency = record.frequencies.empty() ? NAN : record.frequencies[i];
    if (i >= record.rigid_modes)
      table.rows.push_back({fmt::format("eigenvalue {}", i + 1), to_digits(value, error), error,
                            to_digits(frequency, frequency * error / (2 * value))});
    else if (i + 1 == record.rigid_modes)
      table.rows.push_back({i == 0 ? "rigid mode 1" : fmt::format("rigid modes 1 to {}", i + 1), 0.0, NAN, 0.0});
  }
  return detail::without_blank_columns(table);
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

double value_of(const NamedValues& values, const std::string& name) {
  const auto found = std::ranges::find(values, name, &NamedValues::value_type::first);
  return found == values.end() ? NAN : found->second;
}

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
    if (record.steps[0].time_step > 0) {
      add("time", Notation::full, step.time);
      add("time_step", Notation::error, step.time_step);
      add("time_error", Notation::error, step.time_error.value_or(NAN));
      add("total_error", Notation::error, step.total_error.value_or(NAN));
    }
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
  if (!record.eigenvalues.empty()) return mode_table(record);
  Table table{"outputs",
              "Outputs",
              {{"name"}, {"value"}, {"estimated error", Notation::error}, {"verdict"}, {"place"}, {"note"}}};
  for (const Finding& finding : record.findings) add_rows(finding, record.dimension, table);
  if (record.largest_stress && std::ranges::count(record.findings, record.largest_stress->name, &Finding::name) == 0)
    add_rows(*record.largest_stress, record.dimension, table);
  return detail::without_blank_columns(table);
}

Table singularity_table(const Record& record, std::size_t most) {
  const bool judged = !record.steps.empty() && record.steps.back().estimate && record.eigenvalues.empty();
  Table table{"singularities",
              judged ? "Singularities" : "Likely singularities",
              {{"cause"}, {"place"}, {"exponent", Notation::ratio}}};
  for (const detail::SingularPlace& place : record.singularities) {
    if (table.rows.size() == most) {
      table.rows.push_back({fmt::format("and {} more", record.singularities.size() - most), NAN, NAN});
      break;
    }
    table.rows.push_back({std::string(place.name()), place_text(place.at, record.dimension), place.exponent});
  }
  return table;
}

std::string place_text(const Point& x, int dimension) {
  std::string text;
  for (int k = 0; k < dimension; ++k)
    text += fmt::format("{}{:.5g}", k == 0 ? "(" : ", ", std::abs(x[k]) > 1e-9 * norm(x) ? x[k] : 0.0);
  return text + ")";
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
