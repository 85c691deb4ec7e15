#pragma once

#include <span>
#include <vector>

#include <lobatto/assembly/numbering.hpp>
#include <lobatto/core/arena.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/core/pack.hpp>

/// Work on many cubes, squares or lines at once, one in each lane of a pack. T is float or double.
namespace lobatto::detail {

template <class T>
inline constexpr int lanes = sizeof(Pack) / sizeof(T);

/// Where the coefficient of a product of modes is found: sign times a row of component 0. An absent mode has sign 0.
struct SignedRow {
  Index row = 0;
  std::int8_t sign = 0;
};

/// The rows of a hexahedron of degree n - 1, at the places i + n (j + n k) of its modes. The numbering has all
/// unknowns.
void rows_by_place(const Numbering& numbering, Index cell, std::vector<SignedRow>& result);

/// The rows of up to a pack of entities, with the same number for each.
template <class T>
class BatchRows {
 public:
  BatchRows(Arena& arena, int places);

  int count() const { return count_; }
  bool is_full() const { return count_ == lanes<T>; }
  /// Fills the next lane.
  void add(std::span<const SignedRow> rows);

  void gather(const T* x, PackOf<T>* packs) const;
  /// y += factor packs, which are spoilt.
  void scatter_add(T factor, PackOf<T>* packs, T* y) const;
  /// y = factor packs, likewise. No mode may be absent.
  void scatter(T factor, PackOf<T>* packs, T* y) const;

 private:
  void apply_signs(T factor, PackOf<T>* packs) const;

  std::span<Index> codes_;  ///< Entry [place * lanes + lane] is 4 row + sign + 1.
  int count_ = 0;
};

/// Has the next calls of AxisMap draw some memory into the cache, so that the wait for it overlaps with arithmetic.
void fetch_during_sweeps(std::span<const std::byte> bytes);

/// A small matrix that acts along one axis of an array of packs.
template <class T>
class AxisMap {
 public:
  AxisMap() = default;
  AxisMap(ConstDenseView matrix, Op op);

  /// The array has the shape [outer][columns][inner], and the result [outer][rows][inner].
  void apply(int inner, int outer, const PackOf<T>* from, PackOf<T>* to, bool adding = false) const;
  /// Along each of `dimension` axes. The result is in `array`; both need room for the largest array on the way.
  void apply_to_all(int dimension, PackOf<T>*& array, PackOf<T>*& spare) const;

 private:
  std::vector<T> entries_;  ///< By rows.
  int rows_ = 0;
  int columns_ = 0;
};

}  // namespace lobatto::detail
