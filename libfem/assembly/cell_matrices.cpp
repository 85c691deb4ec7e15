#include <lobatto/assembly/cell_matrices.hpp>

#include <algorithm>

namespace lobatto::detail {

Arena::Arena() : resource_(std::make_unique<std::pmr::monotonic_buffer_resource>(std::size_t{1} << 16)) {}

void PackedMatrix::multiply(const double* x, double* y) const {
  const double* row = entries;
  if (!symmetric) {
    const auto n = static_cast<std::size_t>(size);
    for (int i = 0; i < size; ++i, row += size) y[i] = dot_product({row, n}, {x, n});
    return;
  }
  for (int i = 0; i < size; row += ++i) {
    const double xi = x[i];
    double sum = row[i] * xi;
#pragma omp simd reduction(+ : sum)
    for (int j = 0; j < i; ++j) {
      sum += row[j] * x[j];
      y[j] += row[j] * xi;
    }
    y[i] = sum;
  }
}

CellMatrices::CellMatrices(const Numbering& numbering)
    : numbering_(&numbering), cells_(numbering.space().mesh().owned_cell_count()) {}

void CellMatrices::set(Index cell, std::span<const Index> rows, ConstDenseView matrix, bool symmetric) {
  const std::size_t n = rows.size();
  const auto stored_rows = arena_.take<Index>(n);
  std::ranges::copy(rows, stored_rows.begin());
  const auto entries = arena_.take<double>(symmetric ? n * (n + 1) / 2 : n * n);
  auto next = entries.begin();
  for (int i = 0; i < matrix.rows; ++i) {
    if (symmetric)
      next = std::copy_n(matrix.column(i).begin(), i + 1, next);
    else
      for (int j = 0; j < matrix.rows; ++j) *next++ = matrix(i, j);
  }
  cells_[cell] = {{entries.data(), matrix.rows, symmetric}, stored_rows.data()};
  largest_ = std::max(largest_, matrix.rows);
}

bool CellMatrices::is_symmetric() const {
  return all(numbering_->comm(), std::ranges::all_of(cells_, [](const Cell& cell) { return cell.matrix.symmetric; }));
}

void CellMatrices::multiply(Vec x, Vec y) const {
  numbering_->spread(x, x_);
  y_.assign(x_.size(), 0);
  cell_x_.resize(largest_);
  cell_y_.resize(largest_);
  for (const Cell& cell : cells_) {
    for (int i = 0; i < cell.matrix.size; ++i) cell_x_[i] = x_[cell.rows[i]];
    cell.matrix.multiply(cell_x_.data(), cell_y_.data());
    for (int i = 0; i < cell.matrix.size; ++i) y_[cell.rows[i]] += cell_y_[i];
  }
  numbering_->collect(y_, y);
}

}  // namespace lobatto::detail
