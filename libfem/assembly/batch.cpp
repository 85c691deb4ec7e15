#include <lobatto/assembly/batch.hpp>

#include <algorithm>
#include <utility>

#include <lobatto/core/blas.hpp>

namespace lobatto::detail {
namespace {

struct ReadAhead {
  const char *next = nullptr, *end = nullptr;
};
thread_local ReadAhead read_ahead;

/// A line of up to this length is held in registers.
constexpr int longest_unrolled = 14;

/// N is the number of columns, or 0 for any.
template <class T, int N>
void sweep(const T* matrix, int rows, int columns, int inner, int outer, const PackOf<T>* from, PackOf<T>* to,
           bool adding, ReadAhead& ahead) {
  const char* next = ahead.next;
  for (int block = 0; block < outer; ++block, from += columns * inner, to += rows * inner) {
    for (int line = 0; line < inner; ++line) {
      std::array<PackOf<T>, N> held;
#pragma GCC unroll longest_unrolled
      for (int j = 0; j < N; ++j) held[j] = from[j * inner + line];
      const T* row = matrix;
      for (int i = 0; i < rows; ++i, row += columns) {
        PackOf<T> sum = adding ? to[i * inner + line] : PackOf<T>{};
#pragma GCC unroll longest_unrolled
        for (int j = 0; j < N; ++j) sum += row[j] * held[j];
        for (int j = 0; N == 0 && j < columns; ++j) sum += row[j] * from[j * inner + line];
        to[i * inner + line] = sum;
      }
      for (int i = 0; i < 4 && next < ahead.end; ++i, next += 64) __builtin_prefetch(next, 0, 2);
    }
  }
  ahead.next = next;
}

template <class T, int... N>
constexpr auto sweeps(std::integer_sequence<int, N...>) {
  return std::array{&sweep<T, N>...};
}

template <class T, class Visit>
[[gnu::always_inline]] inline void for_lanes(int count, Visit visit) {
  if (count == lanes<T>) {
#pragma GCC unroll 16
    for (int lane = 0; lane < lanes<T>; ++lane) visit(lane);
  } else {
    for (int lane = 0; lane < count; ++lane) visit(lane);
  }
}

}  // namespace

void fetch_during_sweeps(std::span<const std::byte> bytes) {
  const auto* const first = reinterpret_cast<const char*>(bytes.data());
  read_ahead = {first, first + bytes.size()};
}

void rows_by_place(const Numbering& numbering, Index cell, std::vector<SignedRow>& result) {
  thread_local ElementBasis functions;
  const Space& space = numbering.space();
  select_basis(space.element(cell), functions);
  const auto modes = functions.basis->tensor_modes();
  const auto entities = space.carriers(cell);
  const int n = space.cell_degree(cell) + 1;
  result.assign(n * n * n, {});
  for (std::size_t e = 0; e < entities.size(); ++e) {
    Index row = numbering.first_row(entities[e]);
    for (int i = functions.first[e]; i < functions.first[e + 1]; ++i, row += numbering.components()) {
      const auto& [index, sign] = modes[functions.column[i]];
      result[index[0] + n * (index[1] + n * index[2])] = {row, static_cast<std::int8_t>(sign * functions.sign[i])};
    }
  }
}

template <class T>
BatchRows<T>::BatchRows(Arena& arena, int places) : codes_(arena.take<Index>(places * lanes<T>)) {
  std::ranges::fill(codes_, 1);
}

template <class T>
void BatchRows<T>::add(std::span<const SignedRow> rows) {
  for (std::size_t place = 0; place < rows.size(); ++place)
    codes_[place * lanes<T> + count_] = 4 * rows[place].row + rows[place].sign + 1;
  ++count_;
}

// A pass of its own, since a pack that is read just after its lanes were written would stall.
template <class T>
void BatchRows<T>::apply_signs(T factor, PackOf<T>* packs) const {
  T* const entries = reinterpret_cast<T*>(packs);
  const Index* const codes = codes_.data();
#pragma omp simd simdlen(lanes <float>)
  for (std::size_t i = 0; i < codes_.size(); ++i) entries[i] *= factor * static_cast<T>((codes[i] & 3) - 1);
}

template <class T>
void BatchRows<T>::gather(const T* x, PackOf<T>* packs) const {
  T* entries = reinterpret_cast<T*>(packs);
  if (!is_full()) std::fill_n(entries, codes_.size(), T{});
  for (const Index *codes = codes_.data(), *end = codes + codes_.size(); codes != end; codes += lanes<T>) {
    prefetch_beyond(codes, 1);
    for_lanes<T>(count_, [&](int lane) { entries[lane] = x[codes[lane] >> 2]; });
    entries += lanes<T>;
  }
  apply_signs(1, packs);
}

template <class T>
void BatchRows<T>::scatter_add(T factor, PackOf<T>* packs, T* y) const {
  apply_signs(factor, packs);
  const T* entries = reinterpret_cast<const T*>(packs);
  for (const Index *codes = codes_.data(), *end = codes + codes_.size(); codes != end; codes += lanes<T>) {
    for_lanes<T>(count_, [&](int lane) { y[codes[lane] >> 2] += entries[lane]; });
    entries += lanes<T>;
  }
}

template <class T>
void BatchRows<T>::scatter(T factor, PackOf<T>* packs, T* y) const {
  apply_signs(factor, packs);
  const T* const entries = reinterpret_cast<const T*>(packs);
  for (std::size_t first = 0; first < codes_.size(); first += lanes<T>)
    for_lanes<T>(count_, [&, codes = &codes_[first]](int lane) { y[codes[lane] >> 2] = entries[first + lane]; });
}

template <class T>
AxisMap<T>::AxisMap(ConstDenseView matrix, Op op)
    : rows_(op == Op::plain ? matrix.rows : matrix.columns), columns_(op == Op::plain ? matrix.columns : matrix.rows) {
  for (int i = 0; i < rows_; ++i)
    for (int j = 0; j < columns_; ++j)
      entries_.push_back(static_cast<T>(op == Op::plain ? matrix(i, j) : matrix(j, i)));
}

template <class T>
void AxisMap<T>::apply(int inner, int outer, const PackOf<T>* from, PackOf<T>* to, bool adding) const {
  static constexpr auto kernels = sweeps<T>(std::make_integer_sequence<int, longest_unrolled + 1>());
  kernels[columns_ <= longest_unrolled ? columns_ : 0](entries_.data(), rows_, columns_, inner, outer, from, to, adding,
                                                       read_ahead);
}

template <class T>
void AxisMap<T>::apply_to_all(int dimension, PackOf<T>*& array, PackOf<T>*& spare) const {
  int outer = 1;
  for (int axis = 1; axis < dimension; ++axis) outer *= columns_;
  for (int axis = 0, inner = 1; axis < dimension; ++axis, inner *= rows_, outer /= columns_) {
    apply(inner, outer, array, spare);
    std::swap(array, spare);
  }
}

template class BatchRows<float>;
template class BatchRows<double>;
template class AxisMap<float>;
template class AxisMap<double>;

}  // namespace lobatto::detail
