#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include <lobatto/core/dense.hpp>
#include <lobatto/core/tensor.hpp>

namespace lobatto::detail {

/// Sorted by the number of operands. Checkpoints store these values.
enum class Operation : std::int32_t {
  constant = 0,
  coordinate,
  normal,
  variable,
  sin = 100,
  cos,
  tan,
  asin,
  acos,
  atan,
  sinh,
  cosh,
  tanh,
  exp,
  log,
  sqrt,
  abs,
  floor,
  add = 200,
  subtract,
  multiply,
  divide,
  power,
  atan2,
  min,
  max,
  less,
  less_equal,
  equal,
  select = 300,
};

constexpr int operand_count(Operation operation) { return static_cast<int>(operation) / 100; }

struct FormulaNode {
  Operation operation = Operation::constant;
  std::array<std::int32_t, 3> operands{};  ///< Earlier nodes. The unused ones are zero.
  double value = 0;  ///< Of a constant; or the axis of a coordinate or normal; or a variable's number.
};

/// The numbers of the variables t and u. Higher ones have no names.
inline constexpr int time_variable = 0, solution_variable = 1;

/// The value of an operation that has operands.
double apply(Operation operation, double a, double b, double c);

/// The nodes that a formula needs, the result last, compiled to instructions on registers that each hold a batch of
/// values. The value at a point does not depend on the batch that the point is in.
class FormulaProgram {
 public:
  /// It may have other `results` than the last node, and several.
  explicit FormulaProgram(std::vector<FormulaNode> nodes, std::vector<int> results = {});

  const std::vector<FormulaNode>& nodes() const { return nodes_; }
  bool uses_normal() const { return uses_normal_; }
  bool uses_variable(int number) const;
  /// `variables` has a row for each point, and a column for each variable up to the highest that is used.
  void evaluate(std::span<const Point> x, std::span<const Point> normals, std::span<double> values,
                ConstDenseView variables = {}) const;
  /// The same with a row of `values` for each result, and a column for each point.
  void evaluate(std::span<const Point> x, std::span<const Point> normals, DenseView values,
                ConstDenseView variables) const;

 private:
  std::vector<FormulaNode> nodes_;
  std::vector<int> results_;
  std::vector<int> register_of_;
  int register_count_ = 0;
  bool uses_normal_ = false;
  int highest_variable_ = -1;
};

}  // namespace lobatto::detail
