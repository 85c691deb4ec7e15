#include <gtest/gtest.h>

#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/runtime.hpp>

// Every rank runs every test. The first reports them all, and the others only their failures.
int main(int argc, char** argv) {
  const lobatto::Runtime runtime(argc, argv);
  if (lobatto::detail::rank(MPI_COMM_WORLD) != 0) GTEST_FLAG_SET(brief, true);
  testing::InitGoogleTest(&argc, argv);
  return lobatto::detail::max(MPI_COMM_WORLD, RUN_ALL_TESTS());
}
