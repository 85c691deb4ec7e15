#pragma once

#include <cstdint>
#include <cstring>
#include <type_traits>

/// Kernels for the short rows of element matrices, in the machine's vector instructions.
///
/// A compiler would end each row with a scalar loop that costs as much as the rest. These work on whole packs instead,
/// so every array that they are given must be followed by `pack_size` more entries that can be accessed.
namespace lobatto::detail {

#if defined(__AVX512F__)
inline constexpr int pack_size = 8;
#elif defined(__AVX__)
inline constexpr int pack_size = 4;
#else
inline constexpr int pack_size = 2;
#endif

using Pack = double __attribute__((vector_size(pack_size * sizeof(double))));

/// A pack of the same size, of doubles or of twice as many floats.
template <class T>
using PackOf = std::conditional_t<std::is_same_v<T, double>, Pack, float __attribute__((vector_size(sizeof(Pack))))>;

/// A count rounded up to whole packs.
constexpr int padded(int count) { return (count + pack_size - 1) / pack_size * pack_size; }

inline Pack load(const double* from) {
  Pack pack;
  std::memcpy(&pack, from, sizeof pack);
  return pack;
}

inline Pack load(const float* from) {
  float __attribute__((vector_size(pack_size * sizeof(float)))) floats;
  std::memcpy(&floats, from, sizeof floats);
#if defined(__AVX512F__) && !defined(__clang__)
  return __builtin_ia32_cvtps2pd512_mask(floats, Pack{}, 0xff, 4);  // GCC would convert it in two halves.
#else
  return __builtin_convertvector(floats, Pack);
#endif
}

inline void store(const Pack& pack, double* to) { std::memcpy(to, &pack, sizeof pack); }

/// The first `count` entries, then zeros.
inline Pack head(const Pack& pack, int count) {
  using Lanes = std::int64_t __attribute__((vector_size(sizeof(Pack))));
  Lanes lanes;
  for (int i = 0; i < pack_size; ++i) lanes[i] = i;
  return lanes < count ? pack : Pack{};
}

inline double total(const Pack& pack) {
#if defined(__AVX512F__)
  const auto four = __builtin_shufflevector(pack, pack, 0, 1, 2, 3) + __builtin_shufflevector(pack, pack, 4, 5, 6, 7);
#else
  const Pack& four = pack;
#endif
  const auto two = __builtin_shufflevector(four, four, 0, 1);
  const auto sum = pack_size == 2 ? two : two + __builtin_shufflevector(four, four, 2, 3);
  return sum[0] + sum[1];
}

/// Starts to fetch the memory that lies a few rows beyond this one. Hardware alone keeps too few loads under way.
template <class T>
void prefetch_beyond(const T* row, int size) {
  constexpr int line = 64 / sizeof(T), distance = 64 * line;
  for (int j = 0; j < size; j += line) __builtin_prefetch(row + j + distance);
}

/// row . x. Preconditioners are limited by the speed of memory, so they keep their rows as floats.
template <class T>
[[gnu::always_inline]] inline double row_times(const T* row, const double* x, int size) {
  Pack sum{};
  int j = 0;
  for (; j + pack_size < size; j += pack_size) sum += load(row + j) * load(x + j);
  return total(sum + head(load(row + j) * load(x + j), size - j));
}

/// y += factor row.
template <class T>
[[gnu::always_inline]] inline void add_row(double factor, const T* row, double* y, int size) {
  int j = 0;
  for (; j + pack_size < size; j += pack_size) store(load(y + j) + factor * load(row + j), y + j);
  store(load(y + j) + factor * head(load(row + j), size - j), y + j);
}

}  // namespace lobatto::detail
