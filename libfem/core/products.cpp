#include <lobatto/core/products.hpp>

#include <algorithm>
#include <array>
#include <cmath>

#include <lobatto/core/pack.hpp>

namespace lobatto::detail {
namespace {

/// A tile of the result fills the registers: three packs of rows in each of a pack of columns.
constexpr int tile_packs = 3, tile_rows = tile_packs * pack_size;
/// So many terms of so many rows stay in the second cache.
constexpr int block_depth = 256, block_rows = 192;

using Tile = std::array<std::array<Pack, tile_packs>, pack_size>;

/// Copies some rows and terms of op(a) into strips of `Packs` packs of rows, term after term. Zeros fill the last.
template <int Packs>
void make_strips(ConstDenseView a, Op op, int first, int count, int first_term, int depth, std::vector<Pack>& strips) {
  constexpr int height = Packs * pack_size;
  strips.resize(std::max(strips.size(), static_cast<std::size_t>((count + height - 1) / height) * Packs * depth));
  Pack* to = strips.data();
  for (int row = first; row < first + count; row += height, to += std::ptrdiff_t{Packs} * depth) {
    const int rows = std::min(height, first + count - row);
    if (rows < height) std::fill_n(to, Packs * depth, Pack{});
    for (int k = 0; k < depth; ++k) {
      if (op == Op::plain && rows == height) {
        for (int r = 0; r < Packs; ++r) to[Packs * k + r] = load(&a(row + r * pack_size, first_term + k));
        continue;
      }
      const double* const from = op == Op::plain ? &a(row, first_term + k) : &a(first_term + k, row);
      const std::ptrdiff_t step = op == Op::plain ? 1 : a.stride;
      auto* const entries = reinterpret_cast<double*>(to + std::ptrdiff_t{Packs} * k);
      for (int i = 0; i < rows; ++i) entries[i] = from[i * step];
    }
  }
}

/// c = alpha rows columns^T + beta c for one tile, of which column j is written from the row j + `diagonal` on.
template <int Packs>
void add_tile(double alpha, const Pack* rows, const Pack* columns, int depth, double beta, DenseView c, int diagonal) {
  Tile tile{};
  for (int j = 0; j < c.columns; ++j)
    for (int r = 0; r < Packs; ++r) __builtin_prefetch(&c(r * pack_size, j), 1);
  const auto* factors = reinterpret_cast<const double*>(columns);
  for (int k = 0; k < depth; ++k, rows += tile_packs, factors += pack_size) {
#pragma GCC unroll 8
    for (int j = 0; j < pack_size; ++j)
#pragma GCC unroll 3
      for (int r = 0; r < Packs; ++r) tile[j][r] += factors[j] * rows[r];
  }
#pragma GCC unroll 8
  for (int j = 0; j < pack_size; ++j) {
#pragma GCC unroll 3
    for (int r = 0; r < Packs; ++r) {
      const int begin = std::max(j + diagonal - r * pack_size, 0), end = std::min(c.rows - r * pack_size, pack_size);
      if (j >= c.columns) continue;
      double* const to = &c(r * pack_size, j);
      const Pack sum = alpha * tile[j][r];
      if (begin == 0 && end == pack_size)
        store(beta == 0 ? sum : sum + beta * load(to), to);
      else
        for (int i = begin; i < end; ++i) to[i] = beta == 0 ? sum[i] : sum[i] + beta * to[i];
    }
  }
}

/// eliminate_columns() for at most a pack of them.
bool eliminate_few(DenseView a) {
  const int n = a.columns;
  std::array<double, pack_size> inverse_roots{};
  const auto finish_row = [&](int i, int end) {
    for (int j = 0; j < end; ++j) {
      for (int k = 0; k < j; ++k) a(i, j) -= a(i, k) * a(j, k);
      a(i, j) *= inverse_roots[j];
    }
  };
  for (int i = 0; i < n; ++i) {
    finish_row(i, i);
    for (int k = 0; k < i; ++k) a(i, i) -= a(i, k) * a(i, k);
    if (!(a(i, i) > 0)) return false;
    inverse_roots[i] = 1 / (a(i, i) = std::sqrt(a(i, i)));
  }
  int row = n;
  for (; row + pack_size <= a.rows; row += pack_size) {
    std::array<Pack, pack_size> done;
#pragma GCC unroll 8
    for (int j = 0; j < pack_size; ++j) {
      if (j >= n) break;
      done[j] = load(&a(row, j));
#pragma GCC unroll 8
      for (int k = 0; k < j; ++k) done[j] -= a(j, k) * done[k];
      store(done[j] *= inverse_roots[j], &a(row, j));
    }
  }
  for (; row < a.rows; ++row) finish_row(row, n);
  return true;
}

}  // namespace

void add_products(double alpha, ConstDenseView a, Op op_a, ConstDenseView b, Op op_b, double beta, DenseView c,
                  bool lower) {
  thread_local std::vector<Pack> rows, columns;
  const int terms = op_a == Op::plain ? a.columns : a.rows;
  for (int term = 0; term == 0 || term < terms; term += block_depth, beta = 1) {
    const int depth = std::min(block_depth, terms - term);
    make_strips<1>(b, op_b, 0, c.columns, term, depth, columns);
    for (int first = 0; first < c.rows; first += block_rows) {
      const int end = std::min(first + block_rows, c.rows);
      make_strips<tile_packs>(a, op_a, first, end - first, term, depth, rows);
      for (int j = 0; j < (lower ? std::min(end, c.columns) : c.columns); j += pack_size) {
        for (int i = first; i < end; i += tile_rows) {
          const int height = std::min(tile_rows, end - i), skipped = lower ? std::max(j - i, 0) : 0;
          if (skipped >= height) continue;
          const int packs = padded(height - skipped) / pack_size;
          const auto add = packs == 3 ? add_tile<3> : packs == 2 ? add_tile<2> : add_tile<1>;
          add(alpha, rows.data() + ((i - first) * depth + skipped) / pack_size, columns.data() + j / pack_size * depth,
              depth, beta, c.block(i + skipped, j, height - skipped, std::min(pack_size, c.columns - j)),
              lower ? j - i - skipped : -pack_size);
        }
      }
    }
  }
}

bool eliminate_columns(DenseView a) {
  if (a.columns <= pack_size) return eliminate_few(a);
  const int left = padded(a.columns / 2), right = a.columns - left, below = a.rows - left;
  if (!eliminate_columns(a.block(0, 0, a.rows, left))) return false;
  add_products(-1, a.block(left, 0, below, left), Op::plain, a.block(left, 0, right, left), Op::plain, 1,
               a.block(left, left, below, right), true);
  return eliminate_columns(a.block(left, left, below, right));
}

}  // namespace lobatto::detail
