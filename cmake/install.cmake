# The command, the libraries and their public headers; the files for find_package and pkg-config; the Debian package.
option(LOBATTO_INSTALL "Add the rules to install and package Lobatto" ${PROJECT_IS_TOP_LEVEL})
if(NOT LOBATTO_INSTALL)
  return()
endif()

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

install(TARGETS lobatto_fem lobatto_solvers EXPORT lobatto-targets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
if(TARGET lobatto)
  # Keeps the command working with a PETSc or an MPI that is outside the system's folders.
  file(RELATIVE_PATH bin_to_lib "${CMAKE_INSTALL_FULL_BINDIR}" "${CMAKE_INSTALL_FULL_LIBDIR}")
  set_target_properties(lobatto PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON INSTALL_RPATH "$ORIGIN/${bin_to_lib}")
  install(TARGETS lobatto)
endif()
install(CODE "set(header_tree [[${PROJECT_BINARY_DIR}/include]])\nset(header_folder [[${CMAKE_INSTALL_INCLUDEDIR}]])")
install(SCRIPT "${CMAKE_CURRENT_LIST_DIR}/install-headers.cmake")
install(DIRECTORY "${PROJECT_SOURCE_DIR}/docs" "${PROJECT_SOURCE_DIR}/examples" TYPE DOC
        PATTERN CMakeLists.txt EXCLUDE PATTERN "*.results" EXCLUDE PATTERN __pycache__ EXCLUDE)
install(FILES "${PROJECT_SOURCE_DIR}/README.md" TYPE DOC OPTIONAL)

set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/lobatto")
install(EXPORT lobatto-targets NAMESPACE lobatto:: DESTINATION "${package_folder}")
write_basic_package_version_file(lobatto-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES "${CMAKE_CURRENT_LIST_DIR}/lobatto-config.cmake" "${CMAKE_CURRENT_LIST_DIR}/find-hdf5.cmake"
              "${PROJECT_BINARY_DIR}/lobatto-config-version.cmake"
        DESTINATION "${package_folder}")

# The libraries are static by default, so pkg-config must name all that they need.
file(RELATIVE_PATH pc_to_include "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE pc_cflags)
list(JOIN pc_cflags " " pc_cflags)
set(pc_libraries "")
foreach(library IN LISTS HDF5_C_LIBRARIES LAPACK_LIBRARIES MPI_C_LIBRARIES)
  if(TARGET ${library})  # An HDF5 that was built by CMake gives targets in place of files.
    get_target_property(library ${library} LOCATION)
  endif()
  list(APPEND pc_libraries ${library})
endforeach()
list(JOIN pc_libraries " " pc_libraries)
configure_file("${CMAKE_CURRENT_LIST_DIR}/lobatto.pc.in" lobatto.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/lobatto.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_PACKAGE_CONTACT "The Lobatto project")
  set(CPACK_PACKAGE_DESCRIPTION "The lobatto command, and the C++ libraries and headers that it is built on.")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gmsh, libopenblas-dev, libopenmpi-dev, libpetsc-real-dev, libslepc-real-dev, \
libboost-dev, libfmt-dev, libhdf5-openmpi-dev, zlib1g-dev, pkg-config")
  if(LOBATTO_NATIVE)
    # The name warns that the package runs only on processors like this one.
    set(CPACK_DEBIAN_PACKAGE_RELEASE 1native)
  endif()
  include(CPack)
endif()
