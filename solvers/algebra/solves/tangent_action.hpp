#pragma once

#include <span>
#include <vector>

#include <lobatto/assembly/cell_terms.hpp>

namespace lobatto::detail {

/// A problem's tangent K at a state, applied by quadrature: from a field to its strains, their stresses, and the work
/// of those. A rigid motion then gives no stress, whereas in a matrix it cancels only up to the round-off of entries
/// that may be far greater than the result. Arrays are as in LinearSystem. Every call is collective.
class TangentAction {
 public:
  /// The state must outlive this.
  TangentAction(const Problem& problem, const Field& state);

  /// K x, with the reactions on prescribed unknowns.
  std::vector<double> operator()(std::span<const double> x);
  /// x . K x.
  double energy(std::span<const double> x);

 private:
  /// Calls visit() on each patch that has terms, with the jets of x in `jets_` and their image in `stresses_`.
  void for_each_patch(std::span<const double> x, const std::function<void()>& visit);
  void find_stresses(int entity);

  const Field& state_;
  Field field_;
  bool linear_;
  bool constant_;  ///< The tangent does not vary within any cell.
  CellValues values_;
  CellTerms terms_;
  std::vector<Index> cells_;
  std::vector<double> coefficients_;
  Dense jets_, state_jets_, stresses_;
};

}  // namespace lobatto::detail
