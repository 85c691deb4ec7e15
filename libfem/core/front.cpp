#include <lobatto/core/front.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

#include <lobatto/core/pack.hpp>
#include <lobatto/core/products.hpp>

namespace lobatto::detail {
namespace {

/// Beyond this size, the matrix outgrows the cache and is taken in blocks.
constexpr int largest_front = 300;

/// A pack of columns, and what is known of their pivots.
struct Panel {
  DenseView a;
  int first = 0;   ///< Its first column.
  int depth = 0;   ///< The pivots before it.
  int pivots = 0;  ///< Its own.
  std::array<double, pack_size> inverse_roots{};
};

template <int Height>
using Tile = std::array<std::array<Pack, Height>, pack_size>;

/// Packs of rows in the panel's columns, less the products of all earlier columns.
template <int Height>
[[gnu::always_inline]] inline void load_updated(const Panel& panel, int row, Tile<Height>& tile) {
#pragma GCC unroll 8
  for (int j = 0; j < pack_size; ++j)
#pragma GCC unroll 3
    for (int r = 0; r < Height; ++r) tile[j][r] = load(&panel.a(row + r * pack_size, panel.first + j));
  const double* column = panel.a.data;
  for (int k = 0; k < panel.depth; ++k, column += panel.a.stride) {
#pragma GCC unroll 8
    for (int j = 0; j < pack_size; ++j)
#pragma GCC unroll 3
      for (int r = 0; r < Height; ++r) tile[j][r] -= column[panel.first + j] * load(column + row + r * pack_size);
  }
}

bool finish_diagonal(Panel& panel) {
  Tile<1> tile;
  load_updated<1>(panel, panel.first, tile);
#pragma GCC unroll 8
  for (int k = 0; k < pack_size; ++k) {
    if (k < panel.pivots) {
      if (!(tile[k][0][k] > 0)) return false;
      tile[k][0] *= panel.inverse_roots[k] = 1 / std::sqrt(tile[k][0][k]);
#pragma GCC unroll 8
      for (int j = k + 1; j < pack_size; ++j) tile[j][0] -= tile[k][0][j] * tile[k][0];
    }
    store(tile[k][0], &panel.a(panel.first, panel.first + k));
  }
  return true;
}

template <int Height>
void finish_below(const Panel& panel, int row) {
  Tile<Height> tile;
  load_updated<Height>(panel, row, tile);
#pragma GCC unroll 8
  for (int k = 0; k < pack_size; ++k) {
    if (k < panel.pivots) {
#pragma GCC unroll 3
      for (int r = 0; r < Height; ++r) tile[k][r] *= panel.inverse_roots[k];
#pragma GCC unroll 8
      for (int j = k + 1; j < pack_size; ++j)
#pragma GCC unroll 3
        for (int r = 0; r < Height; ++r) tile[j][r] -= panel.a(panel.first + j, panel.first + k) * tile[k][r];
    }
#pragma GCC unroll 3
    for (int r = 0; r < Height; ++r) store(tile[k][r], &panel.a(row + r * pack_size, panel.first + k));
  }
}

}  // namespace

DenseView Front::start(int size, int pivots, bool inverse) {
  size_ = size;
  pivots_ = pivots;
  rows_ = size + (inverse ? pivots : 0);
  stride_ = padded(rows_) | pack_size;  // An odd number of packs spreads the columns over the cache.
  const std::size_t count = static_cast<std::size_t>(stride_) * padded(size);
  storage_.resize(std::max(storage_.size(), count + 2 * pack_size));
  void* first = storage_.data();
  std::size_t room = storage_.size() * sizeof(double);
  entries_ = static_cast<double*>(std::align(sizeof(Pack), count * sizeof(double), first, room));

  // What the packs cover beyond the lower triangle.
  const DenseView a{entries_, stride_, padded(size), stride_};
  for (int j = 0; j < a.columns; ++j) {
    store(Pack{}, &a(j / pack_size * pack_size, j));
    const int end = j < padded(pivots) ? padded(rows_) : padded(size);
    for (int i = size / pack_size * pack_size; i < end; i += pack_size) store(Pack{}, &a(i, j));
    if (inverse && j < pivots) a(size + j, j) = 1;
  }
  return a.block(0, 0, size, size);
}

bool Front::eliminate() {
  const DenseView a{entries_, rows_, size_, stride_};
  if (size_ > largest_front) {
    const int rest = size_ - pivots_;
    if (!eliminate_columns(a.block(0, 0, rows_, pivots_))) return false;
    gram(-1, a.block(pivots_, 0, rest, pivots_), Op::plain, 1, a.block(pivots_, pivots_, rest, rest));
    return true;
  }
  for (int first = 0; first < size_ && pivots_ > 0; first += pack_size) {
    Panel panel{a, first, std::min(first, pivots_), std::clamp(pivots_ - first, 0, pack_size)};
    if (!finish_diagonal(panel)) return false;
    // The inverse is triangular too.
    const int end = padded(panel.pivots > 0 ? std::min(rows_, size_ + first + pack_size) : size_);
    int row = first + pack_size;
    for (; row + 3 * pack_size <= end; row += 3 * pack_size) finish_below<3>(panel, row);
    if (end - row == 2 * pack_size) finish_below<2>(panel, row);
    if (end - row == pack_size) finish_below<1>(panel, row);
  }
  return true;
}

}  // namespace lobatto::detail
