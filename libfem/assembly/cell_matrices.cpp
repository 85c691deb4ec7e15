#include <lobatto/assembly/cell_matrices.hpp>

#include <algorithm>

#include <lobatto/core/pack.hpp>

namespace lobatto::detail {

void PackedMatrix::multiply(const double* x, double* y) const {
  const double* row = entries;
  if (!symmetric) {
    for (int i = 0; i < size; ++i, row += size) y[i] = row_times(row, x, size);
    return;
  }
  // The upper triangle goes to y as the rows pass, and the lower one to `lower`, so that no pack waits on a scalar.
  thread_local std::vector<double> lower;
  lower.resize(size);
  std::fill_n(y, size + pack_size, 0.0);
  for (int i = 0; i < size; row += ++i) {
    prefetch_beyond(row, i + 1);
    const double xi = x[i];
    Pack sum{};
    int j = 0;
    for (; j + pack_size < i; j += pack_size) {
      const Pack a = load(row + j);
      sum += a * load(x + j);
      store(load(y + j) + xi * a, y + j);
    }
    const Pack a = head(load(row + j), i - j);
    store(load(y + j) + xi * a, y + j);
    lower[i] = total(sum + a * load(x + j)) + row[i] * xi;
  }
  for (int i = 0; i < size; ++i) y[i] += lower[i];
}

CellMatrices::CellMatrices(const Numbering& numbering)
    : numbering_(&numbering), cells_(numbering.space().mesh().owned_cell_count()) {}

void CellMatrices::set(Index cell, std::span<const Index> rows, ConstDenseView matrix, bool symmetric) {
  const std::size_t n = rows.size();
  const auto stored_rows = arena_.take<Index>(n);
  std::ranges::copy(rows, stored_rows.begin());
  const auto entries = arena_.take<double>(symmetric ? n * (n + 1) / 2 : n * n);
  auto next = entries.begin();
  for (int i = 0; i < matrix.rows; ++i)
    for (int j = 0, end = symmetric ? i + 1 : matrix.rows; j < end; ++j) *next++ = matrix(i, j);
  const bool is_inner = std::ranges::all_of(rows, [&](Index row) { return row < numbering_->owned_size(); });
  if (cells_[cell].matrix.size == 0 && n > 0) (is_inner ? inner_ : outer_).push_back(cell);
  cells_[cell] = {{entries.data(), matrix.rows, symmetric}, stored_rows.data()};
  largest_ = std::max(largest_, matrix.rows);
}

bool CellMatrices::is_symmetric() const {
  return all(numbering_->comm(), std::ranges::all_of(cells_, [](const Cell& cell) { return cell.matrix.symmetric; }));
}

void CellMatrices::sweep(std::span<double> in, std::span<double> out, const std::function<void(Index)>& visit) const {
  const auto half = inner_.begin() + std::ssize(inner_) / 2;
  numbering_->halo().update(in, [&] { std::for_each(inner_.begin(), half, std::cref(visit)); });
  std::ranges::for_each(outer_, std::cref(visit));
  numbering_->halo().collect(out, MPI_SUM, [&] { std::for_each(half, inner_.end(), std::cref(visit)); });
}

void CellMatrices::multiply(Vec x, Vec y) const {
  x_.resize(numbering_->size());
  std::ranges::copy(VecEntries<const double>(x), x_.begin());
  y_.assign(x_.size(), 0);
  cell_x_.assign(largest_ + pack_size, 0);
  cell_y_.resize(largest_ + pack_size);
  sweep(x_, y_, [this](Index k) {
    const Cell& cell = cells_[k];
    for (int i = 0; i < cell.matrix.size; ++i) cell_x_[i] = x_[cell.rows[i]];
    cell.matrix.multiply(cell_x_.data(), cell_y_.data());
    for (int i = 0; i < cell.matrix.size; ++i) y_[cell.rows[i]] += cell_y_[i];
  });
  std::copy_n(y_.begin(), numbering_->owned_size(), VecEntries<double>(y).begin());
}

}  // namespace lobatto::detail
