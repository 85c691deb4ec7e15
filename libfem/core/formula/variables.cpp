#include <lobatto/core/formula/variables.hpp>

#include <algorithm>
#include <limits>

#include <lobatto/core/formula/graph.hpp>

namespace lobatto::detail {
namespace {

/// Builds a formula anew, simplifying it. Where replace(n) gives a formula, that takes the place of node n.
Formula rebuilt(const std::vector<FormulaNode>& nodes, const std::function<std::optional<Formula>(int)>& replace) {
  FormulaGraph graph;
  std::vector<int> number;
  for (const FormulaNode& node : nodes) {
    const auto operand = [&](int k) { return k < operand_count(node.operation) ? number[node.operands[k]] : 0; };
    if (const std::optional<Formula> other = replace(static_cast<int>(number.size())))
      number.push_back(graph.insert(*other));
    else if (operand_count(node.operation) == 0)
      number.push_back(graph.insert(std::vector{node}));
    else
      number.push_back(graph.make(node.operation, operand(0), operand(1), operand(2)));
  }
  return graph.formula(number.back());
}

}  // namespace

Formula variable(int number) {
  FormulaGraph graph;
  return graph.formula(graph.variable(number));
}

bool uses_variable(const Formula& formula, int number) {
  const FormulaProgram* program = FormulaGraph::program(formula);
  return program != nullptr && program->uses_variable(number);
}

Formula derivative_by(const Formula& formula, int number) {
  FormulaGraph graph;
  return graph.formula(graph.derivative(graph.insert(formula), number, Operation::variable));
}

Formula substituted(const Formula& formula, int number, const Formula& value) {
  if (!uses_variable(formula, number)) return formula;
  const std::vector<FormulaNode>& nodes = FormulaGraph::program(formula)->nodes();
  return rebuilt(nodes, [&](int n) {
    return nodes[n].operation == Operation::variable && nodes[n].value == number ? std::optional(value) : std::nullopt;
  });
}

void evaluate(const Formula& formula, std::span<const Point> x, std::span<const Point> normals,
              ConstDenseView variables, std::span<double> values) {
  if (const FormulaProgram* program = FormulaGraph::program(formula))
    program->evaluate(x, normals, values, variables);
  else
    formula.evaluate(x, normals, values);
}

Formula with_parts_replaced(const Formula& formula, const std::function<bool(const FormulaNode&)>& excluded,
                            const std::function<Formula(const Formula&)>& replace) {
  FormulaGraph graph;
  graph.insert(formula);
  const std::vector<FormulaNode> nodes = graph.nodes();
  std::vector<bool> tainted, is_part(nodes.size());
  for (const FormulaNode& node : nodes) {
    const auto operands = std::span(node.operands).first(operand_count(node.operation));
    tainted.push_back(excluded(node) || std::ranges::any_of(operands, [&](int n) { return bool{tainted[n]}; }));
    for (const int n : operands) is_part[n] = is_part[n] || (tainted.back() && !tainted[n]);
  }
  is_part.back() = !tainted.back();
  return rebuilt(nodes, [&](int n) -> std::optional<Formula> {
    if (!is_part[n] || nodes[n].operation == Operation::constant) return std::nullopt;
    return replace(graph.formula(n));
  });
}

Formula where_not_negative(const Formula& condition, const Formula& a) {
  FormulaGraph graph;
  const int zero = graph.constant(0), nan = graph.constant(std::numeric_limits<double>::quiet_NaN());
  const int holds = graph.make(Operation::less_equal, zero, graph.insert(condition));
  return graph.formula(graph.make(Operation::select, holds, graph.insert(a), nan));
}

}  // namespace lobatto::detail
