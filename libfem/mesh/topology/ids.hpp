#pragma once

#include <cstdint>
#include <vector>

#include <lobatto/core/index.hpp>

namespace lobatto::detail {

/// A name for something that is made from the things named a and b, on which all ranks agree without a message. It is
/// a hash of 63 bits, so among n such names two coincide with probability n^2 / 2^64.
inline GlobalId derived_id(GlobalId a, GlobalId b) {
  const auto scramble = [](std::uint64_t x) {
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31);
  };
  return static_cast<GlobalId>(scramble(scramble(a + 0x632be59bd9b4e019U) + b) >> 1);
}

/// Numbers global ids 0, 1, 2, ... in the order in which they first appear.
class IdNumbering {
 public:
  /// The number of `id`, or -1.
  Index find(GlobalId id) const { return slots_[slot(id)]; }

  Index insert(GlobalId id) {
    Index& number = slots_[slot(id)];
    if (number >= 0) return number;
    number = size();
    ids_.push_back(id);
    if (2 * ids_.size() > slots_.size()) {
      slots_.assign(4 * slots_.size(), -1);
      for (Index i = 0; i < size(); ++i) slots_[slot(ids_[i])] = i;
    }
    return size() - 1;
  }

  Index size() const { return static_cast<Index>(ids_.size()); }
  const std::vector<GlobalId>& ids() const { return ids_; }

 private:
  std::size_t slot(GlobalId id) const {
    const std::size_t mask = slots_.size() - 1;
    std::size_t i = (static_cast<std::uint64_t>(id) * 0x9e3779b97f4a7c15U >> 32) & mask;
    while (slots_[i] >= 0 && ids_[slots_[i]] != id) i = (i + 1) & mask;
    return i;
  }

  std::vector<GlobalId> ids_;
  std::vector<Index> slots_ = std::vector<Index>(16, -1);
};

}  // namespace lobatto::detail
