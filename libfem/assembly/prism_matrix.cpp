#include <lobatto/assembly/prism_matrix.hpp>

#include <algorithm>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/pack.hpp>

namespace lobatto::detail {

// Derivative k of a function is derivative k % 3 of its factor on the triangle, times derivative k / 3 of the other.
void PrismMatrix::sum_along(const PrismSums& sums, const Dense& tangent, Orders orders) {
  const LineTable& line = sums.along();
  const int across = sums.across().rows() / 3, pairs = line.modes * (functions_.back().mode.along + 1);
  summed_.assign(9 * across, pairs);
  for (int k = orders.first; k <= orders.last; ++k)
    for (int l = orders.first; l <= orders.last; ++l)
      multiply(1, {tangent.column(jet * k + l).data(), across, line.points, across}, Op::plain,
               line.products.block((2 * (k / 3) + l / 3) * line.points, 0, line.points, pairs), Op::plain, 1,
               summed_.block((3 * (k % 3) + l % 3) * across, 0, across, pairs));
}

void PrismMatrix::weigh(int along, int line_modes, int columns) {
  const int across = left_.rows() / 3;
  // A pack that runs over the end of a run is overwritten by the next run.
  for (int j = 0; j < columns; ++j) {
    const double* const factor = left_.column(j).data();
    const double* weights = summed_.column(along + line_modes * functions_[j].mode.along).data();
    for (int k = 0; k < 3; ++k, weights += 3 * across) {
      for (int q = 0; q < across; q += pack_size) {
        Pack sum{};
        for (int l = 0; l < 3; ++l) sum += load(weights + l * across + q) * load(factor + l * across + q);
        store(sum, &right_(k * across + q, j));
      }
    }
  }
}

void PrismMatrix::add(const CellValues& values, const Dense& tangent, Orders orders, bool symmetric, Dense& matrix) {
  const PrismSums& sums = *values.prism();
  const ElementBasis& own = values.functions();
  const int n = own.size(), rows = sums.across().rows();
  functions_.clear();
  for (int i = 0; i < n; ++i)
    functions_.emplace_back(Function{sums.modes()[own.column[i]], i}).mode.sign *= own.sign[i];
  std::ranges::sort(functions_, {}, [](const Function& f) { return std::pair(f.mode.along, f.number); });
  left_.resize(rows, n);
  right_.resize(rows, n);
  for (int j = 0; j < n; ++j)
    std::ranges::transform(sums.across().column(functions_[j].mode.across), left_.column(j).begin(),
                           [sign = functions_[j].mode.sign](double entry) { return sign * entry; });
  sum_along(sums, tangent, orders);

  for (int first = 0, end = 0; first < n; first = end) {
    while (end < n && functions_[end].mode.along == functions_[first].mode.along) ++end;
    const int columns = symmetric ? end : n;
    weigh(functions_[first].mode.along, sums.along().modes, columns);
    block_.resize(end - first, columns);
    multiply(1, left_.block(0, first, rows, end - first), Op::transposed, right_.block(0, 0, rows, columns), Op::plain,
             0, block_);
    for (int j = 0; j < columns; ++j) {
      for (int i = symmetric ? std::max(first, j) : first; i < end; ++i) {
        const int row = functions_[i].number, column = functions_[j].number;
        (symmetric && row < column ? matrix(column, row) : matrix(row, column)) += block_(i - first, j);
      }
    }
  }
}

}  // namespace lobatto::detail
