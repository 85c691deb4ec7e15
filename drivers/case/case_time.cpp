#include "case/case_time.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <lobatto/time/evolution.hpp>

#include "case/case_periodic.hpp"

namespace lobatto::driver {
namespace {

void read_times(const Value& table, const Formulas& formulas, Transient& transient) {
  TimeOptions& options = transient.options;
  if (const Value* list = table.find("times")) {
    transient.has_times = true;
    for (const Value& item : list->list()) {
      const double time = options.times.emplace_back(formulas.number(item));
      if (time < options.start || time > options.end)
        item.expected(fmt::format("a time from {} to {}", options.start, options.end));
    }
  }
  if (const Value* every = table.find("every")) {
    transient.has_times = true;
    const double interval = formulas.positive(*every), count = (options.end - options.start) / interval;
    if (count > options.max_steps)
      every->fail(fmt::format("that makes {:.3g} steps, more than max_steps = {}", count, options.max_steps));
    for (int k = 1; k < count; ++k) options.times.push_back(options.start + k * interval);
  }
  std::ranges::sort(options.times);
}

TimeOptions read_steps(const Value& table, const Formulas& formulas) {
  TimeOptions options;
  if (const Value* value = table.find("start")) options.start = formulas.number(*value);
  options.end = formulas.number(table.at("end"));
  if (options.end <= options.start) table.at("end").expected(fmt::format("a time after the start, {}", options.start));
  if (const Value* value = table.find("step")) options.step = formulas.positive(*value);
  if (const Value* value = table.find("max_step")) options.max_step = formulas.positive(*value);
  if (const Value* value = table.find("max_steps"))
    options.max_steps = static_cast<int>(formulas.integer(*value, 1, 100'000'000));
  if (const Value* value = table.find("tolerance")) {
    options.tolerance = formulas.number(*value);
    if (options.tolerance != 0 && !(options.tolerance >= 1e-12 && options.tolerance < 1))
      value->expected("a number from 1e-12 to below 1, or 0 for fixed steps");
  }
  return options;
}

}  // namespace

std::optional<Transient> read_time(const Value& settings, const Formulas& formulas, const Physics& physics,
                                   const Mesh& mesh) {
  const Value* table = settings.find("time");
  if (table == nullptr) return std::nullopt;
  const auto& equation = std::get<ScalarEquation>(physics);
  Transient transient{with_jumps(settings, formulas, mesh, make_problem(equation, mesh)), make_mass(equation, mesh),
                      0.0, read_steps(*table, formulas)};
  read_times(*table, formulas, transient);
  if (const Value* initial = table->find("initial"); initial != nullptr && initial->is("exact")) {
    if (!equation.exact) initial->fail("\"exact\" needs the solution, given as value under [exact]");
    transient.initial = Coefficient(*equation.exact).named(initial->place());
  } else if (initial != nullptr) {
    transient.initial = formulas.coefficient(*initial, false, Formulas::Variables::time);
  }
  return transient;
}

Problem at_end(const Problem& problem, const Value& settings, const Formulas& formulas) {
  const Value* table = settings.find("time");
  if (table == nullptr) return problem;
  return detail::Evolution{problem, Problem()}.at(formulas.number(table->at("end"))).problem;
}

NewtonOptions read_newton(const Value& settings, const Formulas& formulas) {
  NewtonOptions options;
  if (const Value* value = settings.find("newton", "tolerance")) {
    options.tolerance = formulas.positive(*value);
    if (options.tolerance >= 1) value->expected("a number between 0 and 1");
  }
  if (const Value* value = settings.find("newton", "max_iterations"))
    options.max_iterations = static_cast<int>(formulas.integer(*value, 1, 1'000'000));
  if (const Value* value = settings.find("newton", "load_steps"))
    options.load_steps = static_cast<int>(formulas.integer(*value, 1, 1'000'000));
  if (const Value* value = settings.find("newton", "line_search"))
    options.line_search = static_cast<LineSearch>(value->choice({"automatic", "none", "backtracking"}));
  return options;
}

}  // namespace lobatto::driver
