#pragma once

#include <functional>
#include <memory>

#include <lobatto/element/element.hpp>

/// Tables on reference cells, kept for reuse. The least recently used are dropped when they outgrow a fixed budget, so
/// loops run fastest over cells sorted by degree.
namespace lobatto::detail {

/// The derivatives `first` to `last`, where 0 is the value and k > 0 the derivative along axis k - 1.
struct Orders {
  int first = 0;
  int last = 0;

  int count() const { return last - first + 1; }
};

/// What a table was made from.
struct TableKey {
  enum class Kind { basis, reference_matrices, projection, orthonormal_gradients, cell_polynomials } kind;
  const Basis* basis = nullptr;
  const Quadrature* rule = nullptr;
  std::vector<int> numbers;

  friend auto operator<=>(const TableKey&, const TableKey&) = default;
};
std::shared_ptr<const Dense> kept_table(const TableKey& key, const std::function<Dense()>& make);

/// A basis at the points of one of its rules, laid out as in Tabulation.
std::shared_ptr<const Dense> basis_table(const Basis& basis, const Quadrature& rule);

/// The reference matrices: entry (k n + i, l n + j) is the integral of the product of derivative orders.first + k of
/// function i with derivative orders.first + l of function j, for a basis of n functions.
std::shared_ptr<const Dense> reference_matrices(const Basis& basis, Orders orders);

}  // namespace lobatto::detail
