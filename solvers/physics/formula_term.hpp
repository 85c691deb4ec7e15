#pragma once

#include <array>

#include <lobatto/assembly/problem.hpp>

namespace lobatto::detail {

bool uses_solution(const Coefficient& coefficient);

/// Builds a term of a scalar problem from coefficients that may be formulas in u. The parts without u become the
/// term's coefficients, so that they are searched for features and follow the time like any others.
class FormulaTerm {
 public:
  static Formula u();
  static Formula gradient(int axis);
  /// What stands for a coefficient in the formulas below.
  Formula read(const Coefficient& coefficient);

  /// The term flux . grad v + source v.
  Problem::Term term(const Selection& on, bool on_facets, const Formula& source,
                     const std::array<Formula, 3>& flux = {}) const;
  /// A term on cells whose tangent is `factor`, which is all that evolve() reads of a mass.
  Problem::Term mass(const Selection& cells, const Formula& factor) const;

 private:
  Formula add(const Coefficient& coefficient);

  std::vector<Coefficient> data_;
};

}  // namespace lobatto::detail
