#include "python/bindings/trace.hpp"

#include <algorithm>

#include <lobatto/core/error.hpp>

namespace lobatto::python {

using detail::FormulaNode;
using detail::Operation;

namespace {

constexpr int first_input = detail::solution_variable + 1;

std::span<const std::int32_t> operands_of(const FormulaNode& node) {
  return std::span(node.operands).first(operand_count(node.operation));
}

}  // namespace

/// Some nodes of a trace, evaluated at many points at once.
class Trace::Program {
 public:
  Program(const Trace& trace, const std::vector<int>& roots)
      : program_(trace.graph.compiled(roots)), columns_(first_input + static_cast<int>(trace.inputs_.size())) {
    for (const FormulaNode& node : program_.nodes())
      if (const Input* input = trace.input_at(node)) read_.emplace_back(static_cast<int>(node.value), *input);
  }

  bool is_constant() const { return read_.empty(); }

  /// The arguments are those of an Integrand.
  void operator()(const Sites& sites, ConstDenseView data, ConstDenseView state, DenseView results) const {
    const int count = results.columns;
    Dense variables = std::move(spare_);  // A gradient may run another program.
    variables.resize(count, columns_);
    detail::SiteData site_data(sites);
    for (const auto& [column, input] : read_) {
      const std::span<double> values = variables.column(column);
      if (input.kind == Input::state)
        for (int q = 0; q < count; ++q) values[q] = state(input.index, q);
      else if (input.kind == Input::gradient)
        for (int q = 0; q < count; ++q) values[q] = site_data.gradient(input.index, q)[input.axis];
      else if (input.kind == Input::cell_size)
        std::ranges::fill(values, site_data.cell_size());
      else
        std::copy_n(&data(0, input.index), count, values.begin());
    }
    program_.evaluate(sites.positions.first(count), sites.normals, results, variables);
    spare_ = std::move(variables);
  }

 private:
  static inline thread_local Dense spare_;
  detail::FormulaProgram program_;
  int columns_;
  std::vector<std::pair<int, Input>> read_;
};

int Trace::input(const Input& input) {
  const auto number = static_cast<int>(std::ranges::find(inputs_, input) - inputs_.begin());
  if (number == std::ssize(inputs_)) inputs_.push_back(input);
  return graph.variable(first_input + number);
}

int Trace::add_coefficient(const Coefficient& coefficient) {
  coefficients_.push_back(coefficient);
  return static_cast<int>(coefficients_.size()) - 1;
}

const Trace::Input* Trace::input_at(const FormulaNode& node) const {
  const bool is_input = node.operation == Operation::variable && node.value >= first_input;
  return is_input ? &inputs_[static_cast<int>(node.value) - first_input] : nullptr;
}

std::vector<bool> Trace::dependents() const {
  std::vector<bool> depends;
  for (const FormulaNode& node : graph.nodes())
    depends.push_back(input_at(node) != nullptr ||
                      std::ranges::any_of(operands_of(node), [&](int n) { return bool{depends[n]}; }));
  return depends;
}

Formula Trace::formula(int root) const {
  if (dependents()[root])
    throw InputError(
        "a formula of the position and the time is needed here, but this one computes with u, a field, an untraced "
        "function or the size of a cell; only weak forms and functionals may. A coefficient may be a scalar Field "
        "itself, or lb.untraced(function)");
  return graph.formula(root);
}

Trace Trace::with_data_apart(std::vector<int>& roots) const {
  const std::vector<FormulaNode>& nodes = graph.nodes();
  const std::vector<bool> depends = dependents();

  // A coefficient must be finite everywhere, but a branch of where() need be so only where it is taken. So each node
  // gets the condition under which it is used.
  detail::FormulaGraph data = graph;
  const int never = data.constant(0), always = data.constant(1);
  std::vector<int> used(nodes.size(), never);
  const auto use = [&](int n, int when) {
    used[n] = used[n] == never || used[n] == when || when == always ? when
              : used[n] == always                                   ? always
                                                                    : data.make(Operation::max, used[n], when);
  };
  for (const int root : roots) use(root, always);
  for (int n = static_cast<int>(nodes.size()) - 1; n >= 0; --n) {
    if (used[n] == never || !depends[n]) continue;
    const auto operands = operands_of(nodes[n]);
    if (nodes[n].operation == Operation::select && !depends[operands[0]]) {
      use(operands[0], used[n]);
      use(operands[1], data.make(Operation::select, operands[0], used[n], never));
      use(operands[2], data.make(Operation::select, operands[0], never, used[n]));
    } else {
      for (const int operand : operands) use(operand, used[n]);
    }
  }

  Trace result;
  result.coefficients_ = coefficients_;
  std::vector<int> number(nodes.size());
  for (int n = 0; n < std::ssize(nodes); ++n) {
    const FormulaNode& node = nodes[n];
    const auto operand = [&](int k) { return k < operand_count(node.operation) ? number[node.operands[k]] : 0; };
    if (used[n] == never) continue;
    if (node.operation == Operation::constant) {
      number[n] = result.graph.constant(node.value);
    } else if (!depends[n]) {
      const Coefficient part = data.formula(data.make(Operation::select, used[n], n, never));
      number[n] = result.input({Input::value, result.add_coefficient(part.named("a part of a traced function"))});
    } else if (const Input* input = input_at(node)) {
      number[n] = result.input(*input);
    } else {
      number[n] = result.graph.make(node.operation, operand(0), operand(1), operand(2));
    }
  }
  for (int& root : roots) root = number[root];
  return result;
}

bool Trace::are_affine(const std::vector<int>& roots) const {
  std::vector<int> degrees;  // In the state, with 2 for anything beyond 1.
  for (const FormulaNode& node : graph.nodes()) {
    std::array<int, 3> d{};
    std::ranges::transform(operands_of(node), d.begin(), [&](int n) { return degrees[n]; });
    const Operation operation = node.operation;
    int degree = std::ranges::max(d);
    if (const Input* input = input_at(node))
      degree = input->kind == Input::state ? 1 : 0;
    else if (operation == Operation::multiply)
      degree = d[0] + d[1];
    else if (operation != Operation::add && operation != Operation::subtract &&
             !(operation == Operation::divide && d[1] == 0) && !(operation == Operation::select && d[0] == 0))
      degree *= 2;
    degrees.push_back(std::min(degree, 2));
  }
  return std::ranges::all_of(roots, [&](int root) { return degrees[root] < 2; });
}

std::vector<int> Trace::slopes(const std::vector<int>& roots, int size) {
  std::vector<int> result(roots.size() * size, graph.constant(0));
  for (int k = 0; k < std::ssize(inputs_); ++k) {
    if (inputs_[k].kind != Input::state) continue;
    if (inputs_[k].index >= size) throw InputError("a traced function uses a value that belongs to another one");
    for (int i = 0; i < std::ssize(roots); ++i)
      result[i * size + inputs_[k].index] = graph.derivative(roots[i], first_input + k, Operation::variable);
  }
  return result;
}

Problem::Term Trace::term(const std::vector<int>& entries) const {
  struct Integrand final : detail::Integrand {
    Integrand(Program values, Program slopes) : values(std::move(values)), slopes(std::move(slopes)) {}
    void terms(const Sites& sites, ConstDenseView data, ConstDenseView state, DenseView terms) const override {
      values(sites, data, state, terms);
    }
    void tangent(const Sites& sites, ConstDenseView data, ConstDenseView state, DenseView tangent) const override {
      slopes(sites, data, state, tangent);
    }
    Program values, slopes;
  };

  std::vector<int> roots = entries;
  Trace apart = with_data_apart(roots);
  const bool linear = apart.are_affine(roots);
  const std::vector<int> tangent = apart.slopes(roots, static_cast<int>(roots.size()));
  const auto integrand = std::make_shared<Integrand>(Program(apart, roots), Program(apart, tangent));
  return {.integrand = integrand, .options = {apart.coefficients_, linear, linear && integrand->slopes.is_constant()}};
}

std::pair<detail::Density, std::vector<Coefficient>> Trace::density(int root, int components) const {
  std::vector roots{root};
  Trace apart = with_data_apart(roots);
  const std::vector<int> gradient = apart.slopes(roots, detail::jet * components);
  return {[value_of = Program(apart, roots), slopes_of = Program(apart, gradient)](
              const Sites& sites, ConstDenseView state, std::span<double> values, DenseView slopes) {
            const Dense data = detail::SiteData(sites).values();
            value_of(sites, data, state, {values.data(), 1, sites.size(), 1});
            slopes_of(sites, data, state, slopes.block(0, 0, slopes.rows, sites.size()));
          },
          apart.coefficients_};
}

}  // namespace lobatto::python
