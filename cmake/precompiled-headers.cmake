# Reading the standard headers takes a third of the time of a first build. A compiler cache does better without this.
if(NOT CMAKE_CXX_COMPILER_LAUNCHER)
  foreach(target lobatto_fem lobatto_solvers lobatto)
    target_precompile_headers(${target} PRIVATE <algorithm> <array> <bit> <cmath> <filesystem> <functional> <map> <memory>
      <mutex> <numeric> <optional> <set> <span> <string> <unordered_map> <unordered_set> <vector> <fmt/format.h>)
  endforeach()
endif()
