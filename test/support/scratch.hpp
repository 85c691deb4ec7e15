#pragma once

#include <cstdlib>
#include <filesystem>

#include <lobatto/parallel/communicator.hpp>

namespace lobatto::test {

/// An empty folder that all ranks share, removed at the end. Collective.
class Scratch {
 public:
  Scratch() {
    std::string name = std::filesystem::temp_directory_path() / "lobatto-XXXXXX";
    if (detail::rank(MPI_COMM_WORLD) == 0 && mkdtemp(name.data()) == nullptr) name.clear();
    detail::broadcast(MPI_COMM_WORLD, name, 0);
    path_ = name;
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    MPI_Barrier(MPI_COMM_WORLD);
    std::error_code ignored;
    if (detail::rank(MPI_COMM_WORLD) == 0) remove_all(path_, ignored);
  }

  std::filesystem::path operator/(const std::string& name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

}  // namespace lobatto::test
