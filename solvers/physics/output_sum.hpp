#pragma once

#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/physics/functional.hpp>

namespace lobatto::detail {

/// Gathers a Functional and its derivative from integrals over cells and facets. Each add() integrates with the rule
/// that has been placed in values().
class OutputSum {
 public:
  /// `slopes` may be null.
  OutputSum(const Field& u, std::vector<double>* slopes) : u_(u), slopes_(slopes), values_(u.space()) {}

  void enter(Index cell);
  CellValues& values() { return values_; }

  void add(const Density& density, double factor = 1);
  /// Adds the integral of the chosen terms at u, times the jets `multiplier`.
  void add(CellTerms& terms, const Dense& multiplier);
  void add(double constant) { sum_ += constant; }

  /// Collective.
  double total() const;

 private:
  const Field& u_;
  std::vector<double>* slopes_;
  CellValues values_;
  double sum_ = 0;
  std::vector<double> coefficients_, densities_, tested_;
  Dense state_, derivatives_;
};

}  // namespace lobatto::detail
