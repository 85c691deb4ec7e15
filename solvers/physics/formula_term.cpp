#include <lobatto/physics/formula_term.hpp>

#include <algorithm>

#include <lobatto/core/formula/variables.hpp>

namespace lobatto::detail {
namespace {

/// The variables are t, the jet of u, and the coefficients.
constexpr int first_datum = solution_variable + jet;

/// The entries of the terms and of their tangent, laid out as in Integrand.
struct FormulaIntegrand final : Integrand {
  std::array<Formula, jet> values;
  std::array<Formula, std::size_t{jet} * jet> slopes;

  void terms(const Sites& sites, ConstDenseView data, ConstDenseView state, DenseView terms) const override {
    fill(values, sites, data, state, terms);
  }
  void tangent(const Sites& sites, ConstDenseView data, ConstDenseView state, DenseView tangent) const override {
    fill(slopes, sites, data, state, tangent);
  }

  static void fill(std::span<const Formula> formulas, const Sites& sites, ConstDenseView data, ConstDenseView state,
                   DenseView result) {
    thread_local Dense variables;
    thread_local std::vector<double> row;
    variables.resize(result.columns, first_datum + data.columns);
    row.resize(result.columns);
    for (int q = 0; q < result.columns; ++q) {
      for (int j = 0; j < jet; ++j) variables(q, solution_variable + j) = state(j, q);
      for (int k = 0; k < data.columns; ++k) variables(q, first_datum + k) = data(q, k);
    }
    for (int i = 0; i < result.rows; ++i) {
      evaluate(formulas[i], sites.positions.first(result.columns), sites.normals, variables, row);
      for (int q = 0; q < result.columns; ++q) result(i, q) = row[q];
    }
  }
};

}  // namespace

bool uses_solution(const Coefficient& coefficient) {
  return coefficient.formula() && uses_variable(*coefficient.formula(), solution_variable);
}

Formula FormulaTerm::u() { return variable(solution_variable); }

Formula FormulaTerm::gradient(int axis) { return variable(solution_variable + 1 + axis); }

Formula FormulaTerm::add(const Coefficient& coefficient) {
  data_.push_back(coefficient);
  return variable(first_datum + static_cast<int>(data_.size()) - 1);
}

Formula FormulaTerm::read(const Coefficient& coefficient) {
  if (!uses_solution(coefficient)) return add(coefficient);
  return with_parts_replaced(
      coefficient.formula().value(),
      [](const FormulaNode& node) { return node.operation == Operation::variable && node.value == solution_variable; },
      [&](const Formula& part) { return add(Coefficient(part).named("a part of " + coefficient.name())); });
}

Problem::Term FormulaTerm::term(const Selection& on, bool on_facets, const Formula& source,
                                const std::array<Formula, 3>& flux) const {
  const auto integrand = std::make_shared<FormulaIntegrand>();
  integrand->values = {source, flux[0], flux[1], flux[2]};
  for (int i = 0; i < jet; ++i)
    for (int j = 0; j < jet; ++j)
      integrand->slopes[i * jet + j] = derivative_by(integrand->values[i], solution_variable + j);
  return {on, on_facets, integrand, {data_}};
}

Problem::Term FormulaTerm::mass(const Selection& cells, const Formula& factor) const {
  const auto integrand = std::make_shared<FormulaIntegrand>();
  integrand->values[0] = factor * u();
  integrand->slopes[0] = factor;
  return {cells, false, integrand, {data_}};
}

}  // namespace lobatto::detail
