# Reading the standard headers takes a third of the time of a first build. A compiler cache does better without this.
#
# lobatto_precompile(TARGET [HEADER]...) precompiles them and any others; with REUSE_FROM it takes another target's.
function(lobatto_precompile target)
  if(CMAKE_CXX_COMPILER_LAUNCHER)
    return()
  endif()
  set_target_properties(${target} PROPERTIES LOBATTO_PRECOMPILED ON)
  if("REUSE_FROM" IN_LIST ARGN)
    target_precompile_headers(${target} ${ARGN})
    return()
  endif()
  target_precompile_headers(${target} PRIVATE <algorithm> <array> <bit> <cmath> <filesystem> <functional> <map> <memory>
    <mutex> <numeric> <optional> <set> <span> <string> <unordered_map> <unordered_set> <vector> <fmt/format.h> ${ARGN})
  if(fmt_VERSION VERSION_GREATER_EQUAL 11)
    target_precompile_headers(${target} PRIVATE <fmt/ranges.h>)
  endif()
endfunction()

foreach(target lobatto_fem lobatto_solvers lobatto_commands)
  lobatto_precompile(${target})
endforeach()
