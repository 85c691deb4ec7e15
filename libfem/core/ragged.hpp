#pragma once

#include <span>
#include <vector>

#include <lobatto/core/index.hpp>

namespace lobatto::detail {

/// Rows of different lengths in one array.
template <class T>
struct Ragged {
  std::vector<Index> first{0};
  std::vector<T> values;

  std::span<const T> operator[](Index row) const {
    return {values.data() + first[row], values.data() + first[row + 1]};
  }
  /// Makes a row of the values that were appended since the last call.
  void end_row() { first.push_back(static_cast<Index>(values.size())); }
  void append(std::span<const T> row) {
    values.insert(values.end(), row.begin(), row.end());
    end_row();
  }
};

}  // namespace lobatto::detail
