#include <lobatto/core/dense.hpp>

#include <algorithm>

#include <lobatto/core/pack.hpp>

namespace lobatto {

void Dense::resize(int rows, int columns) {
  rows_ = rows;
  columns_ = columns;
  entries_.resize(std::max(entries_.size(), static_cast<std::size_t>(rows) * columns + detail::pack_size));
}

void Dense::assign(int rows, int columns) {
  resize(rows, columns);
  std::ranges::fill(entries(), 0.0);
}

}  // namespace lobatto
