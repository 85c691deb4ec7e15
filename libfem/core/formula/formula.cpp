#include <lobatto/core/formula.hpp>

#include <algorithm>
#include <cstring>

#include <lobatto/core/error.hpp>
#include <lobatto/core/formula/graph.hpp>
#include <lobatto/core/formula/variables.hpp>

namespace lobatto {
namespace {

using detail::FormulaGraph;
using detail::FormulaNode;
using detail::Operation;

/// Beyond this, a polynomial is treated like any other function.
constexpr int highest_polynomial_degree = 1000;

Formula combine(Operation operation, const Formula& a, const Formula& b) {
  if (a.constant() && b.constant()) return detail::apply(operation, *a.constant(), *b.constant(), 0);
  FormulaGraph graph;
  const int left = graph.insert(a);
  return graph.formula(graph.make(operation, left, graph.insert(b)));
}

int checked_axis(int axis) {
  if (axis < 0 || axis > 2) throw InputError("there is no axis " + std::to_string(axis) + "; expected 0, 1 or 2");
  return axis;
}

bool is_sound(const FormulaNode& node, std::size_t position) {
  if (node.operation == Operation::constant) return true;
  if (node.operation == Operation::coordinate || node.operation == Operation::normal) {
    return node.value == 0 || node.value == 1 || node.value == 2;
  }
  if (node.operation == Operation::variable)
    return node.value == detail::time_variable || node.value == detail::solution_variable;
  detail::apply(node.operation, 0, 0, 0);  // Throws if there is no such operation.
  return std::all_of(node.operands.begin(), node.operands.end(), [&](std::int32_t operand) {
    return operand >= 0 && static_cast<std::size_t>(operand) < position;
  });
}

}  // namespace

Formula Formula::coordinate(int axis) {
  FormulaGraph graph;
  return graph.formula(graph.coordinate(checked_axis(axis)));
}

Formula Formula::normal(int axis) {
  FormulaGraph graph;
  return graph.formula(graph.normal(checked_axis(axis)));
}

Formula Formula::time() { return detail::variable(detail::time_variable); }

Formula Formula::at(double time) const { return detail::substituted(*this, detail::time_variable, time); }

double Formula::operator()(const Point& x, const Point& normal) const {
  double value = constant_;
  if (program_) program_->evaluate({&x, 1}, {&normal, 1}, {&value, 1});
  return value;
}

void Formula::evaluate(std::span<const Point> x, std::span<const Point> normals, std::span<double> values) const {
  if (program_) return program_->evaluate(x, normals, values);
  std::fill_n(values.begin(), x.size(), constant_);
}

Formula Formula::derivative(int axis) const {
  FormulaGraph graph;
  return graph.formula(graph.derivative(graph.insert(*this), checked_axis(axis)));
}

std::optional<int> Formula::polynomial_degree() const {
  if (!program_) return 0;
  std::vector<int> degrees;
  for (const auto& [operation, operands, value] : program_->nodes()) {
    int d[3]{};
    for (int k = 0; k < operand_count(operation); ++k) d[k] = degrees[operands[k]];
    int degree = 0;
    if (operation == Operation::coordinate) {
      degree = 1;
    } else if (operation == Operation::add || operation == Operation::subtract) {
      degree = std::max(d[0], d[1]);
    } else if (operation == Operation::multiply || (operation == Operation::divide && d[1] == 0)) {
      degree = d[0] + d[1];
    } else if (operation != Operation::constant) {
      return std::nullopt;
    }
    if (degree > highest_polynomial_degree) return std::nullopt;
    degrees.push_back(degree);
  }
  return degrees.back();
}

bool Formula::uses_normal() const { return program_ && program_->uses_normal(); }

bool Formula::uses_time() const { return detail::uses_variable(*this, detail::time_variable); }

Formula operator+(const Formula& a, const Formula& b) { return combine(Operation::add, a, b); }
Formula operator-(const Formula& a, const Formula& b) { return combine(Operation::subtract, a, b); }
Formula operator*(const Formula& a, const Formula& b) { return combine(Operation::multiply, a, b); }
Formula operator/(const Formula& a, const Formula& b) { return combine(Operation::divide, a, b); }
Formula operator-(const Formula& a) { return -1.0 * a; }

std::string Formula::serialize() const {
  const std::vector nodes = program_ ? program_->nodes() : std::vector{FormulaNode{Operation::constant, {}, constant_}};
  return {reinterpret_cast<const char*>(nodes.data()), nodes.size() * sizeof(FormulaNode)};
}

Formula Formula::deserialize(std::string_view bytes) {
  std::vector<FormulaNode> nodes(bytes.size() / sizeof(FormulaNode));
  bool sound = !nodes.empty() && bytes.size() % sizeof(FormulaNode) == 0;
  if (sound) std::memcpy(nodes.data(), bytes.data(), bytes.size());
  for (std::size_t n = 0; sound && n < nodes.size(); ++n) sound = is_sound(nodes[n], n);
  if (!sound) throw InputError("a stored formula is damaged");
  FormulaGraph graph;
  return graph.formula(graph.insert(nodes));
}

}  // namespace lobatto
