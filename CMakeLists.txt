cmake_minimum_required(VERSION 3.22)
project(lobatto VERSION 0.1.0 DESCRIPTION "p-adaptive hierarchical finite elements" LANGUAGES C CXX)

option(LOBATTO_TESTS "Build the tests and the examples" ${PROJECT_IS_TOP_LEVEL})
option(LOBATTO_NATIVE "Use every instruction of the building machine; turn off for packages and mixed clusters" ON)
option(LOBATTO_PYTHON "Build the Python package" OFF)
option(LOBATTO_WERROR "Treat warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")

include(cmake/dependencies.cmake)
include(cmake/targets.cmake)

lobatto_library(fem libfem core element parallel mesh space assembly io)
target_link_libraries(lobatto_fem
  PUBLIC MPI::MPI_C PkgConfig::PETSc
  PRIVATE fmt::fmt Boost::headers LAPACK::LAPACK ZLIB::ZLIB hdf5::hdf5)
target_compile_definitions(lobatto_fem PUBLIC OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)

lobatto_library(solvers solvers algebra physics estimate adapt time)
target_link_libraries(lobatto_solvers PUBLIC lobatto::fem PRIVATE fmt::fmt PkgConfig::SLEPc)
file(CREATE_LINK "${PROJECT_SOURCE_DIR}/solvers/lobatto.hpp" "${PROJECT_BINARY_DIR}/include/lobatto/lobatto.hpp" SYMBOLIC)

add_subdirectory(drivers)
include(cmake/precompiled-headers.cmake)
if(LOBATTO_PYTHON)
  add_subdirectory(drivers/python)
endif()
include(cmake/install.cmake)

if(LOBATTO_TESTS)
  enable_testing()
  add_subdirectory(test)
  add_subdirectory(examples)
endif()
