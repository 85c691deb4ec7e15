#pragma once

#include <map>
#include <optional>
#include <vector>

#include <lobatto/core/formula.hpp>
#include <lobatto/core/formula/program.hpp>

namespace lobatto::detail {

inline constexpr int max_formula_operations = 1'000'000;

/// Expressions under construction, known by their node numbers. Equal subexpressions share a node, constants are
/// folded, and constant factors move to the front of a product.
class FormulaGraph {
 public:
  int constant(double value) { return intern({Operation::constant, {}, value}); }
  int coordinate(int axis) { return intern({Operation::coordinate, {}, static_cast<double>(axis)}); }
  int normal(int axis) { return intern({Operation::normal, {}, static_cast<double>(axis)}); }
  int variable(int number) { return intern({Operation::variable, {}, static_cast<double>(number)}); }
  int make(Operation operation, int a, int b = 0, int c = 0);

  int add(int a, int b) { return make(Operation::add, a, b); }
  int subtract(int a, int b) { return make(Operation::subtract, a, b); }
  int multiply(int a, int b) { return make(Operation::multiply, a, b); }
  int scale(double factor, int a) { return multiply(constant(factor), a); }
  int reciprocal(int a) { return make(Operation::divide, constant(1), a); }
  int sign(int a);

  /// The derivative of node `last` by a coordinate or a variable, found by one sweep over the nodes up to it.
  int derivative(int last, int axis, Operation by = Operation::coordinate);

  int insert(const Formula& formula);
  /// Adds nodes that refer to each other by position, and returns the last.
  int insert(const std::vector<FormulaNode>& nodes);
  Formula formula(int root) const;
  /// The program that has these nodes as its results.
  FormulaProgram compiled(std::vector<int> roots) const;
  const std::vector<FormulaNode>& nodes() const { return nodes_; }
  /// Null for a constant.
  static const FormulaProgram* program(const Formula& formula) { return formula.program_.get(); }

 private:
  int intern(const FormulaNode& node);
  std::optional<double> value_of(int node) const;
  bool is(int node, double value) const { return value_of(node) == value; }
  /// The node as a constant factor and the rest.
  std::pair<double, int> split(int node) const;
  std::optional<int> simplified(Operation operation, int a, int b, int c);
  std::optional<int> simplified_product(int a, int b);
  std::optional<int> simplified_power(int base, double exponent);
  int chain_rule(int node, int da, int db, int dc);

  std::vector<FormulaNode> nodes_;
  std::map<std::array<std::int64_t, 3>, int> known_;
};

}  // namespace lobatto::detail
