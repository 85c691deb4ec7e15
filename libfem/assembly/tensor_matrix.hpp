#pragma once

#include <vector>

#include <lobatto/assembly/pull_back.hpp>

namespace lobatto::detail {

/// The element matrix of a square or cube by sum factorisation, for one pair of components. Both calls add to `matrix`,
/// or to its lower triangle alone if the block is symmetric. `values` must have a line().
class TensorMatrix {
 public:
  /// From a pulled-back tangent that is constant. The matrix is then a sum of products of banded ones, and sparse.
  void add_constant(const CellValues& values, const JetMatrix& tangent, Orders orders, bool symmetric, Dense& matrix);
  /// From the result of pull_back(), in p^(2 d + 1) operations in place of p^(3 d).
  void add_varying(const CellValues& values, const Dense& tangent, Orders orders, bool symmetric, Dense& matrix);

 private:
  /// The product of derivative k of a row's function with derivative l of a column's.
  struct Term {
    int column = 0;            ///< jet k + l.
    std::array<int, 3> kinds;  ///< Along each axis, 2 a + b as in LineTable.
  };
  struct Function {
    std::array<int, 3> index;
    int number = -1;  ///< Among the element's.
    double sign = 1;
  };

  void list(const CellValues& values, Orders orders);
  /// Sums over all axes but the first, for the functions that share their other factors with these two.
  void sum_to_first_axis(const LineTable& line, bool solid, const Function& row, const Function& column);

  std::vector<Term> terms_;
  std::vector<Function> functions_, by_place_;
  std::vector<int> last_of_run_;              ///< A run is the functions that differ only along the first axis.
  std::vector<std::vector<int>> neighbours_;  ///< For each mode of the line, those that it is coupled with.
  Dense over_last_axis_;                      ///< A block of columns for each term.
  std::vector<double> along_first_axis_;      ///< With the layout of a column of LineTable::products.
};

}  // namespace lobatto::detail
