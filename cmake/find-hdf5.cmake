# Finds parallel HDF5. CMake asks the wrapper h5pcc, which fails in a folder whose name has a space; it then searches
# these paths, which hold Debian's folders.
pkg_search_module(HDF5_HINT QUIET hdf5-openmpi hdf5-mpich)
list(APPEND CMAKE_INCLUDE_PATH ${HDF5_HINT_INCLUDE_DIRS})
list(APPEND CMAKE_LIBRARY_PATH ${HDF5_HINT_LIBRARY_DIRS})
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 COMPONENTS C)
if(NOT HDF5_FOUND)
  message(FATAL_ERROR "Lobatto needs parallel HDF5, which was not found. On Debian or Ubuntu, run\n"
                      "  sudo apt-get install libhdf5-openmpi-dev\n")
endif()
if(NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR
    "The HDF5 with the headers in ${HDF5_INCLUDE_DIRS} is serial, and Lobatto needs parallel HDF5. Install "
    "libhdf5-openmpi-dev (Debian) or 'hdf5=*=mpi_mpich*' (conda-forge), or set HDF5_ROOT to one that is built with MPI. "
    "Then configure in a new folder.")
endif()
