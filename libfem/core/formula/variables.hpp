#pragma once

#include <functional>

#include <lobatto/core/formula.hpp>
#include <lobatto/core/formula/program.hpp>

/// Formulas with variables beside the position: t, u, and further ones that go by their numbers.
namespace lobatto::detail {

Formula variable(int number);
bool uses_variable(const Formula& formula, int number);
Formula derivative_by(const Formula& formula, int number);
/// With `value` in the place of a variable.
Formula substituted(const Formula& formula, int number, const Formula& value);

/// Formula::evaluate(), where `variables` has a row for each point and a column for each variable.
void evaluate(const Formula& formula, std::span<const Point> x, std::span<const Point> normals,
              ConstDenseView variables, std::span<double> values);

/// Finds the largest parts of a formula that are no constants and hold no node that is `excluded`, and puts
/// replace(part) in the place of each.
Formula with_parts_replaced(const Formula& formula, const std::function<bool(const FormulaNode&)>& excluded,
                            const std::function<Formula(const Formula&)>& replace);

/// `a` where `condition` >= 0, and not a number elsewhere.
Formula where_not_negative(const Formula& condition, const Formula& a);

}  // namespace lobatto::detail
