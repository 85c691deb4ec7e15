#pragma once

#include <vector>

#include <lobatto/assembly/pull_back.hpp>
#include <lobatto/space/prism_sums.hpp>

namespace lobatto::detail {

/// The element matrix of a prism for one pair of components, with the sum along its axis taken first.
class PrismMatrix {
 public:
  /// From the result of pull_back(). It adds to `matrix`, or to its lower triangle alone if the block is symmetric.
  /// `values` must have a prism().
  void add(const CellValues& values, const Dense& tangent, Orders orders, bool symmetric, Dense& matrix);

 private:
  struct Function {
    PrismMode mode;
    int number = 0;  ///< Among the element's.
  };

  void sum_along(const PrismSums& sums, const Dense& tangent, Orders orders);
  /// Sets the first columns of `right_`, for the rows that have this mode of the line.
  void weigh(int along, int line_modes, int columns);

  std::vector<Function> functions_;  ///< Sorted by their modes of the line.
  /// A column for each pair of those. Its rows are those of the triangle's points, for each pair of derivatives there.
  Dense summed_;
  Dense left_, right_;  ///< The functions' factors on the triangle, and the same times `summed_`.
  Dense block_;
};

}  // namespace lobatto::detail
