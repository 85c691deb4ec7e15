#pragma once

#include <petscsys.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <functional>
#include <limits>
#include <string>

#include <lobatto/element/reference_cell.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::benchmark {

/// The word after a name on the command line.
inline std::string option(const char* name, const char* fallback) {
  std::array<char, PETSC_MAX_PATH_LEN> text{};
  PetscBool given = PETSC_FALSE;
  PetscOptionsGetString(nullptr, nullptr, name, text.data(), text.size(), &given);
  return given == PETSC_TRUE ? text.data() : fallback;
}

inline double number(const char* name, const char* fallback) { return std::stod(option(name, fallback)); }

inline Shape shape_option(const char* fallback) {
  Shape shape = Shape::line;
  while (to_string(shape) != option("-shape", fallback) && shape != Shape::pyramid)
    shape = static_cast<Shape>(static_cast<int>(shape) + 1);
  return shape;
}

/// Of this process.
inline double peak_mib() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

/// The time of the fastest of some runs.
inline double least_seconds(int runs, const std::function<void()>& work) {
  double least = std::numeric_limits<double>::infinity();
  for (int run = 0; run < runs; ++run) {
    const double start = MPI_Wtime();
    work();
    least = std::min(least, MPI_Wtime() - start);
  }
  return least;
}

inline bool is_first_rank() { return detail::rank(MPI_COMM_WORLD) == 0; }

}  // namespace lobatto::benchmark
