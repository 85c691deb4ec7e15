#include "case/formulas.hpp"

#include <fmt/format.h>

#include <cmath>

#include <lobatto/core/formula/variables.hpp>

namespace lobatto::driver {
namespace {

std::string formula_text(const Value& value) {
  if (value.kind == Value::Kind::text) return value.text;
  if (value.kind != Value::Kind::number) value.expected("a number, or a formula in quotes");
  if (!std::isfinite(value.number)) value.expected("a finite number");
  return value.written();
}

}  // namespace

Formulas::Formulas(const Value& settings, double diameter)
    : context_{.diameter = diameter}, has_time_(settings.find("time") != nullptr) {
  const Value* table = settings.find("define");
  if (table == nullptr) return;
  if (table->kind != Value::Kind::table) table->expected("a table, headed [define]");
  for (const Value& item : table->items) context_.definitions[item.key] = formula_text(item);
  for (const Value& item : table->items) formula(item, true, Variables::time_and_solution);
}

Formula Formulas::formula(const Value& value, bool on_boundary, Variables allowed) const {
  const std::string text = formula_text(value);
  if (value.kind == Value::Kind::number) return value.number;
  if (text == "exact" && !context_.definitions.contains(text))
    value.fail("\"exact\" stands only for a source, body_force, value, flux, traction or initial");
  Formula result = blaming(value, [&] { return Formula::parse(text, context_); });
  if (!on_boundary && result.uses_normal()) value.fail("the normal nx, ny, nz is known only in boundary loads");
  if (result.uses_time() && !has_time_) value.fail("the time t is known only in a case with [time]");
  if (result.uses_time() && allowed == Variables::none)
    value.fail("the time t is known only in materials, boundary conditions and the exact solution");
  if (detail::uses_variable(result, detail::solution_variable) && allowed != Variables::time_and_solution)
    value.fail("the solution u is known only in the materials, flux and robin of a scalar problem");
  return result;
}

Coefficient Formulas::coefficient(const Value& value, bool on_boundary, Variables allowed) const {
  return Coefficient(formula(value, on_boundary, allowed)).named(value.place());
}

double Formulas::number(const Value& value) const {
  const std::optional<double> constant = formula(value).constant();
  if (!constant) value.expected("a number, or a formula without x, y and z");
  if (!std::isfinite(*constant)) value.expected("a finite number");
  return *constant;
}

double Formulas::positive(const Value& value) const {
  const double result = number(value);
  if (result <= 0) value.expected("a number above 0");
  return result;
}

GlobalId Formulas::integer(const Value& value, GlobalId least, GlobalId most) const {
  const double given = number(value);
  const double whole = std::round(given);
  if (std::abs(given - whole) > 1e-9 || whole < static_cast<double>(least) || whole > static_cast<double>(most))
    value.expected(fmt::format("a whole number from {} to {}", least, most));
  return static_cast<GlobalId>(whole);
}

Point Formulas::point(const Value& value, int dimension) const {
  const std::string wanted = fmt::format("a list of {} coordinate{}", dimension, dimension == 1 ? "" : "s");
  if (value.kind != Value::Kind::list) {
    if (dimension > 1) value.expected(wanted);
    return {number(value), 0, 0};
  }
  const int count = static_cast<int>(value.items.size());
  if (count < dimension || count > 3) value.expected(wanted);
  Point x;
  for (int i = 0; i < count; ++i) {
    x[i] = number(value.items[i]);
    if (i >= dimension && x[i] != 0) value.expected(wanted);
  }
  return x;
}

}  // namespace lobatto::driver
