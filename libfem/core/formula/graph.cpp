#include <lobatto/core/formula/graph.hpp>

#include <algorithm>
#include <bit>
#include <cmath>

#include <lobatto/core/error.hpp>

namespace lobatto::detail {

int FormulaGraph::intern(const FormulaNode& node) {
  const auto [place, is_new] =
      known_.try_emplace(std::bit_cast<std::array<std::int64_t, 3>>(node), static_cast<int>(nodes_.size()));
  if (is_new) nodes_.push_back(node);
  if (nodes_.size() > max_formula_operations) {
    throw InputError("a formula, with its definitions and derivatives, takes more than the limit of " +
                     std::to_string(max_formula_operations) + " operations");
  }
  return place->second;
}

std::optional<double> FormulaGraph::value_of(int node) const {
  if (nodes_[node].operation != Operation::constant) return std::nullopt;
  return nodes_[node].value;
}

std::pair<double, int> FormulaGraph::split(int node) const {
  const auto& operands = nodes_[node].operands;
  if (nodes_[node].operation != Operation::multiply || !value_of(operands[0])) return {1, node};
  return {nodes_[operands[0]].value, operands[1]};
}

int FormulaGraph::make(Operation operation, int a, int b, int c) {
  const int count = operand_count(operation);
  if (value_of(a) && (count < 2 || value_of(b)) && (count < 3 || value_of(c))) {
    return constant(apply(operation, nodes_[a].value, nodes_[b].value, nodes_[c].value));
  }
  const bool commutes = operation == Operation::add || operation == Operation::multiply;
  if (commutes && !value_of(a) && (value_of(b) || b < a)) std::swap(a, b);
  if (const auto simpler = simplified(operation, a, b, c)) return *simpler;
  return intern({operation, {a, b, c}, 0});
}

std::optional<int> FormulaGraph::simplified(Operation operation, int a, int b, int c) {
  switch (operation) {
    case Operation::add:
      if (is(a, 0)) return b;
      if (split(a).second == split(b).second) return scale(split(a).first + split(b).first, split(a).second);
      break;
    case Operation::subtract:
      if (is(b, 0)) return a;
      if (is(a, 0)) return scale(-1, b);
      break;
    case Operation::multiply:
      return simplified_product(a, b);
    case Operation::divide:
      if (is(b, 1)) return a;
      break;
    case Operation::power:
      if (const auto exponent = value_of(b)) return simplified_power(a, *exponent);
      break;
    case Operation::select:
      if (value_of(a) || b == c) return is(a, 0) ? c : b;
      break;
    default:
      break;
  }
  return std::nullopt;
}

std::optional<int> FormulaGraph::simplified_product(int a, int b) {
  if (is(a, 0)) return a;
  if (is(a, 1)) return b;
  const auto [s, u] = split(a);
  const auto [t, v] = split(b);
  if (u == a && v == b) return std::nullopt;
  if (const auto factor = value_of(a)) return scale(*factor * t, v);
  return scale(s * t, multiply(u, v));
}

std::optional<int> FormulaGraph::simplified_power(int base, double exponent) {
  // With r = sqrt(x^2 + y^2), this makes r^2 a polynomial, which has derivatives at the origin.
  if (nodes_[base].operation == Operation::sqrt && exponent != 1) {
    const int radicand = nodes_[base].operands[0];
    if (nodes_[radicand].operation != Operation::sqrt) return make(Operation::power, radicand, constant(exponent / 2));
  }
  if (std::abs(exponent) > 64 || std::floor(2 * exponent) != 2 * exponent) return std::nullopt;
  const int whole = static_cast<int>(std::abs(exponent));
  int result = whole == std::abs(exponent) ? constant(1) : make(Operation::sqrt, base);
  for (int bits = whole, square = base; bits > 0; bits /= 2) {
    if (bits % 2 == 1) result = multiply(result, square);
    if (bits > 1) square = multiply(square, square);
  }
  return exponent < 0 ? reciprocal(result) : result;
}

int FormulaGraph::sign(int a) {
  const int zero = constant(0);
  const int positive = make(Operation::less, zero, a);
  return subtract(positive, make(Operation::less, a, zero));
}

// Every rule multiplies by da or db, and never divides them, so that where they vanish the result does too.
int FormulaGraph::chain_rule(int node, int da, int db, int dc) {
  const int a = nodes_[node].operands[0];
  const int b = nodes_[node].operands[1];
  const int one = constant(1);
  const auto square = [&](int u) { return multiply(u, u); };
  const auto arcsine_slope = [&] { return reciprocal(make(Operation::sqrt, subtract(one, square(a)))); };
  // clang-format off
  switch (nodes_[node].operation) {
    case Operation::sin:      return multiply(da, make(Operation::cos, a));
    case Operation::cos:      return multiply(da, scale(-1, make(Operation::sin, a)));
    case Operation::tan:      return multiply(da, add(one, square(node)));
    case Operation::asin:     return multiply(da, arcsine_slope());
    case Operation::acos:     return multiply(da, scale(-1, arcsine_slope()));
    case Operation::atan:     return multiply(da, reciprocal(add(one, square(a))));
    case Operation::sinh:     return multiply(da, make(Operation::cosh, a));
    case Operation::cosh:     return multiply(da, make(Operation::sinh, a));
    case Operation::tanh:     return multiply(da, subtract(one, square(node)));
    case Operation::exp:      return multiply(da, node);
    case Operation::log:      return multiply(da, reciprocal(a));
    case Operation::sqrt:     return multiply(da, scale(0.5, reciprocal(node)));
    case Operation::abs:      return multiply(da, sign(a));
    case Operation::add:      return add(da, db);
    case Operation::subtract: return subtract(da, db);
    case Operation::multiply: return add(multiply(da, b), multiply(a, db));
    case Operation::divide:   return multiply(subtract(da, multiply(node, db)), reciprocal(b));
    case Operation::min:      return make(Operation::select, make(Operation::less, b, a), db, da);
    case Operation::max:      return make(Operation::select, make(Operation::less, a, b), db, da);
    case Operation::select:   return make(Operation::select, a, db, dc);
    case Operation::atan2:
      return multiply(subtract(multiply(b, da), multiply(a, db)), reciprocal(add(square(a), square(b))));
    case Operation::power:
      return add(multiply(da, multiply(b, make(Operation::power, a, subtract(b, one)))),
                 multiply(db, multiply(node, make(Operation::log, a))));
    default:                  return constant(0);
  }
  // clang-format on
}

int FormulaGraph::derivative(int last, int axis, Operation by) {
  const int zero = constant(0);
  std::vector<int> slope(last + 1, zero);
  for (int n = 0; n <= last; ++n) {
    const FormulaNode node = nodes_[n];
    if (node.operation == by && node.value == axis) slope[n] = constant(1);
    std::array<int, 3> d{zero, zero, zero};
    for (int k = 0; k < operand_count(node.operation); ++k) d[k] = slope[node.operands[k]];
    if (d != std::array{zero, zero, zero}) slope[n] = chain_rule(n, d[0], d[1], d[2]);
  }
  return slope[last];
}

int FormulaGraph::insert(const Formula& formula) {
  return formula.program_ ? insert(formula.program_->nodes()) : constant(formula.constant_);
}

int FormulaGraph::insert(const std::vector<FormulaNode>& nodes) {
  std::vector<int> number;
  number.reserve(nodes.size());
  for (FormulaNode node : nodes) {
    for (int k = 0; k < 3; ++k) node.operands[k] = k < operand_count(node.operation) ? number[node.operands[k]] : 0;
    number.push_back(intern(node));
  }
  return number.back();
}

Formula FormulaGraph::formula(int root) const {
  if (const auto value = value_of(root)) return *value;
  Formula result;
  result.program_ = std::make_shared<const FormulaProgram>(compiled({root}));
  return result;
}

FormulaProgram FormulaGraph::compiled(std::vector<int> roots) const {
  const int root = std::ranges::max(roots);
  std::vector<char> needed(root + 1);
  for (const int n : roots) needed[n] = 1;
  for (int n = root; n >= 0; --n) {
    for (int k = 0; needed[n] && k < operand_count(nodes_[n].operation); ++k) needed[nodes_[n].operands[k]] = 1;
  }
  std::vector<int> number(root + 1);
  std::vector<FormulaNode> kept;
  for (int n = 0; n <= root; ++n) {
    if (!needed[n]) continue;
    number[n] = static_cast<int>(kept.size());
    kept.push_back(nodes_[n]);
    for (auto& operand : kept.back().operands) operand = number[operand];
  }
  for (int& n : roots) n = number[n];
  return FormulaProgram(std::move(kept), std::move(roots));
}

}  // namespace lobatto::detail
