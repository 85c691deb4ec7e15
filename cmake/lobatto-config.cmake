# find_package(lobatto) gives the targets lobatto::fem and lobatto::solvers.
include(CMakeFindDependencyMacro)
enable_language(C) # CMake finds MPI and HDF5 through their C compilers.

find_dependency(PkgConfig)
find_dependency(MPI COMPONENTS C)
find_dependency(LAPACK)
find_dependency(Boost CONFIG)
find_dependency(fmt)
find_dependency(ZLIB)
include("${CMAKE_CURRENT_LIST_DIR}/find-hdf5.cmake")
pkg_search_module(PETSc QUIET IMPORTED_TARGET PETSc>=3.18 petsc>=3.18)
pkg_search_module(SLEPc QUIET IMPORTED_TARGET SLEPc slepc)
if(NOT PETSc_FOUND OR NOT SLEPc_FOUND)
  set(lobatto_FOUND FALSE)
  set(lobatto_NOT_FOUND_MESSAGE "pkg-config finds no PETSc or no SLEPc; add their folders to PKG_CONFIG_PATH.")
  return()
endif()

include("${CMAKE_CURRENT_LIST_DIR}/lobatto-targets.cmake")
