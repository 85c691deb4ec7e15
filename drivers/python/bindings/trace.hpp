#pragma once

#include <lobatto/core/formula/graph.hpp>
#include <lobatto/physics/functional.hpp>

namespace lobatto::python {

/// What a Python function did to its arguments, as a graph of the library's operations. Nodes go by their numbers.
///
/// In a term or a density, the largest parts that depend on the position and the time alone become coefficients. So the
/// library treats them as any data: it searches them for peaks and jumps, suits its rules to them, and sets their time.
class Trace {
 public:
  /// What a variable of the graph stands for.
  struct Input {
    enum Kind { state, value, gradient, cell_size };
    Kind kind = state;
    int index = 0;  ///< In the state, or among the coefficients.
    int axis = 0;
    friend bool operator==(const Input&, const Input&) = default;
  };

  detail::FormulaGraph graph;

  int input(const Input& input);
  int add_coefficient(const Coefficient& coefficient);

  /// Throws an InputError if the node depends on an Input.
  Formula formula(int root) const;
  /// From the entries of the terms, laid out as in detail::Integrand. It finds out what can be promised of them.
  Problem::Term term(const std::vector<int>& entries) const;
  /// With the coefficients that it reads.
  std::pair<detail::Density, std::vector<Coefficient>> density(int root, int components) const;

 private:
  class Program;

  const Input* input_at(const detail::FormulaNode& node) const;
  /// For each node, whether it depends on an Input.
  std::vector<bool> dependents() const;
  /// The same with its data as coefficients, and nothing that the roots do not need. They are renumbered.
  Trace with_data_apart(std::vector<int>& roots) const;
  bool are_affine(const std::vector<int>& roots) const;
  /// Entry i * size + j is the derivative of root i by entry j of the state.
  std::vector<int> slopes(const std::vector<int>& roots, int size);

  std::vector<Input> inputs_;
  std::vector<Coefficient> coefficients_;
};

}  // namespace lobatto::python
