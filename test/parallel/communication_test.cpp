#include <gtest/gtest.h>

#include <algorithm>
#include <stdexcept>

#include <lobatto/parallel/exchange.hpp>
#include <lobatto/parallel/gather.hpp>
#include <lobatto/parallel/pointwise.hpp>
#include <lobatto/parallel/stop.hpp>

#include "support/refusal.hpp"

namespace lobatto::detail {
namespace {

int me() { return rank(MPI_COMM_WORLD); }
int ranks() { return rank_count(MPI_COMM_WORLD); }

TEST(Reductions, HoldSixtyFourBits) {
  const std::int64_t large = std::int64_t{1} << 40;
  EXPECT_EQ(sum(MPI_COMM_WORLD, large), large * ranks());
  EXPECT_EQ(sum_below(MPI_COMM_WORLD, large), large * me());
  EXPECT_EQ(max(MPI_COMM_WORLD, large + me()), large + ranks() - 1);
  EXPECT_EQ(rank_of_max(MPI_COMM_WORLD, std::min(me(), 1)), std::min(ranks() - 1, 1));
}

TEST(Gather, JoinsListsInTheOrderOfTheRanks) {
  std::vector<int> expected;
  for (int r = 0; r < ranks(); ++r) expected.insert(expected.end(), r, r);
  EXPECT_EQ(gather_all(MPI_COMM_WORLD, std::vector<int>(me(), me())), expected);
}

TEST(Exchange, KeepsRoundsApartAndDropsEmptyMessages) {
  const auto length = [](int round, int from, int to) { return (round + from + 2 * to) % 3 * (1 << round); };
  for (int round = 0; round < 18; ++round) {
    Messages outgoing;
    for (int to = 0; to < ranks(); ++to) outgoing[to].bytes().assign(length(round, me(), to), 'a' + round);
    Messages incoming = exchange(MPI_COMM_WORLD, std::move(outgoing));
    for (int from = 0; from < ranks(); ++from) {
      EXPECT_EQ(incoming.contains(from), length(round, from, me()) > 0);
      EXPECT_TRUE(incoming[from].bytes() == std::string(length(round, from, me()), 'a' + round));
    }
  }
}

TEST(Message, RefusesToReadPastItsEnd) {
  Message message;
  message.write<std::uint64_t>(std::uint64_t{1} << 61);
  std::vector<double> list;
  EXPECT_THROW(message.read_list(list), Error);
}

TEST(Collectively, ThrowsTheErrorOfTheLowestFailingRankOnAll) {
  const int first = ranks() / 2;
  const auto fail = [&](const auto& error) {
    collectively(MPI_COMM_WORLD, [&] {
      if (me() == first) throw error;  // NOLINT(bugprone-std-exception-baseclass): a caller may throw anything.
      if (me() > first) throw InputError("a later rank");
    });
  };
  EXPECT_TRUE(test::is_refused([&] { fail(InputError("the first")); }, "the first"));
  EXPECT_THROW(fail(NumericalError("no convergence")), NumericalError);
  EXPECT_THROW(fail(std::out_of_range("a user's")), Error);
  EXPECT_THROW(fail(7), Error);
}

TEST(Stop, ReachesAllRanksAndEndsWithItsScope) {
  int runs = 0;
  {
    const StopScope scope([] { return me() == ranks() - 1; });
    EXPECT_THROW(collectively(MPI_COMM_WORLD, [] {}), Stopped);
    EXPECT_THROW(heed_stop(MPI_COMM_WORLD), Stopped);
  }
  collectively(MPI_COMM_WORLD, [&] { ++runs; });
  EXPECT_EQ(runs, 1);
}

TEST(Pointwise, ForbidsOnlyWhatNeedsOtherRanks) {
  {
    const Pointwise pointwise;
    EXPECT_NO_THROW(Pointwise::forbid(MPI_COMM_SELF, "an output"));
    EXPECT_EQ(bool{test::is_refused([] { Pointwise::forbid(MPI_COMM_WORLD, "an output"); }, "an output")}, ranks() > 1);
  }
  EXPECT_FALSE(Pointwise::is_active());
}

}  // namespace
}  // namespace lobatto::detail
