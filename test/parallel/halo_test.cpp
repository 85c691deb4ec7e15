#include <lobatto/parallel/halo.hpp>

#include <gtest/gtest.h>

#include <algorithm>

namespace lobatto::detail {
namespace {

/// Each rank owns items 0 and 1. Item 2 is a copy of item 0 on the next rank, and item 3 of item 1 on rank 0. Where
/// that is the rank itself, they are items of its own.
class Ring : public testing::Test {
 protected:
  const int me = rank(MPI_COMM_WORLD), ranks = rank_count(MPI_COMM_WORLD), next = (me + 1) % ranks;
  const Halo halo{MPI_COMM_WORLD, 4, ghosts()};

  std::vector<Halo::Ghost> ghosts() const {
    std::vector<Halo::Ghost> result;
    if (next != me) result.push_back({2, next, 0});
    if (me != 0) result.push_back({3, 0, 1});
    return result;
  }

  /// Ten times the owner, plus the owner's number for the item.
  int name(int item) const { return item == 2 && next != me ? 10 * next : item == 3 && me != 0 ? 1 : 10 * me + item; }
  bool owns(int item) const { return name(item) == 10 * me + item; }
  /// The number of ranks that hold the item.
  int holders(int item) const { return name(item) == 1 ? ranks : name(item) % 10 == 0 ? std::min(ranks, 2) : 1; }
};

TEST_F(Ring, CopiesAndSumsAtEveryWidth) {
  for (const int width : {1, 3, 2, 17, 3}) {
    std::vector<int> names, expected_names;
    std::vector<double> sums, expected_sums;
    for (int item = 0; item < 4; ++item) {
      for (int k = 0; k < width; ++k) {
        expected_names.push_back(100 * name(item) + k);
        names.push_back(owns(item) ? expected_names.back() : -1);
        sums.push_back(k + 1);
        expected_sums.push_back(holders(item) * (k + 1));
      }
    }
    halo.widened(width).update(std::span(names));
    halo.widened(width).combine(std::span(sums), MPI_SUM);
    EXPECT_EQ(names, expected_names);
    EXPECT_EQ(sums, expected_sums);
  }
}

TEST_F(Ring, CollectsIntoOwnersOnly) {
  std::vector<GlobalId> highest(4, (GlobalId{1} << 40) + me);
  halo.collect(std::span(highest), MPI_MAX);
  EXPECT_EQ(highest[1] - (GlobalId{1} << 40), me == 0 ? ranks - 1 : me);
  EXPECT_EQ(highest[3] - (GlobalId{1} << 40), me);
}

TEST_F(Ring, ExpandsToItemsOfAnyLength) {
  std::vector<Index> first{0};
  std::vector<int> values, expected;
  for (int item = 0; item < 4; ++item) {
    for (int k = 0; k < name(item) % 4; ++k) {
      expected.push_back(100 * name(item) + k);
      values.push_back(owns(item) ? expected.back() : -1);
    }
    first.push_back(static_cast<Index>(values.size()));
  }
  halo.expanded(first).update(std::span(values));
  EXPECT_EQ(values, expected);
}

}  // namespace
}  // namespace lobatto::detail
